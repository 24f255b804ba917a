#include "driver/schedule.h"

#include <stdlib.h>

#include "base/array.h"
#include "state/history.h"

static int compare_entries(const void *left, const void *right) {
    const pdd_firing *a = left;
    const pdd_firing *b = right;
    return a->t != b->t ? (a->t > b->t) - (a->t < b->t)
                        : (a->event > b->event) - (a->event < b->event);
}

/* An event at the very time where a run carries on has already acted, if the earlier run had it. */
static bool has_fired(const pdd_problem *problem, double t, size_t event) {
    const double resolution = pdd_time_resolution(problem->start);
    if (!problem->previous || t > problem->start + resolution) {
        return false;
    }
    size_t count = 0;
    const pdd_firing *firings = pdd_solution_firings(problem->previous, &count);
    for (size_t i = 0; i < count; i++) {
        if (firings[i].event == event && fabs(firings[i].t - t) <= resolution) {
            return true;
        }
    }
    return false;
}

static void add_times(pdd_schedule *schedule, const pdd_problem *problem, const double *times,
                      size_t count, size_t event) {
    for (size_t i = 0; i < count; i++) {
        if (times[i] >= problem->start - pdd_time_resolution(problem->start) &&
            !has_fired(problem, times[i], event)) {
            schedule->entries[schedule->count++] = (pdd_firing){times[i], event};
        }
    }
}

pdd_status pdd_schedule_init(pdd_schedule *schedule, const pdd_problem *problem) {
    size_t total = problem->jump_count;
    for (size_t i = 0; i < problem->event_count; i++) {
        total += problem->events[i].time_count;
    }
    *schedule = (pdd_schedule){.entries = pdd_array_new(total, sizeof(pdd_firing))};
    if (!schedule->entries) {
        return PDD_NO_MEMORY;
    }
    add_times(schedule, problem, problem->jumps, problem->jump_count, PDD_NO_INDEX);
    for (size_t i = 0; i < problem->event_count; i++) {
        add_times(schedule, problem, problem->events[i].times, problem->events[i].time_count, i);
    }
    qsort(schedule->entries, schedule->count, sizeof(pdd_firing), compare_entries);
    return PDD_OK;
}

void pdd_schedule_release(pdd_schedule *schedule) {
    free(schedule->entries);
}

bool pdd_schedule_take(pdd_schedule *schedule, double t, pdd_firing *entry) {
    if (pdd_schedule_next(schedule) > t + pdd_time_resolution(t)) {
        return false;
    }
    *entry = schedule->entries[schedule->next++];
    return true;
}
