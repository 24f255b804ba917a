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

static void add_times(pdd_schedule *schedule, double start, const double *times, size_t count,
                      size_t event) {
    for (size_t i = 0; i < count; i++) {
        if (times[i] >= start - pdd_time_resolution(start)) {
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
    add_times(schedule, problem->start, problem->jumps, problem->jump_count, PDD_NO_INDEX);
    for (size_t i = 0; i < problem->event_count; i++) {
        add_times(schedule, problem->start, problem->events[i].times, problem->events[i].time_count,
                  i);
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
