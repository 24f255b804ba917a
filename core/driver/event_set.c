#include "driver/event_set.h"

#include <stdlib.h>

#include "driver/event_function.h"

/* Firings accumulate at a point (Zeno behaviour) if several gaps in a row shrink, down to this part
 * of the first, or if many gaps in a row are instant: only so many time resolutions long. */
enum { SHRINKING_GAPS = 3, MOST_INSTANT_FIRINGS = 10 };
static const double PILE_UP_RATIO = 1e-6;
static const double INSTANT = 1e3;

typedef struct firing_record {
    double t;
    double gap;
    double first_gap; /* Of the run of shrinking gaps. */
    int shrinking;
    int instant;
} firing_record;

typedef struct pdd_event_entry {
    pdd_event_function function;
    bool applies;
    bool due;
    firing_record last;
} event_entry;

pdd_status pdd_event_set_init(pdd_event_set *self, pdd_system *system, const pdd_problem *problem) {
    *self = (pdd_event_set){.system = system};
    if (problem->event_count == 0) {
        return PDD_OK;
    }
    self->entries = pdd_array_new(problem->event_count, sizeof *self->entries);
    self->y = pdd_array_new(2 * system->width, sizeof *self->y);
    if (!self->entries || !self->y) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < problem->event_count; i++) {
        const pdd_event *event = &problem->events[i];
        if (event->when.call) {
            const pdd_event_function function = {.system = system,
                                                 .y = self->y,
                                                 .event = i,
                                                 .when = event->when,
                                                 .direction = event->direction};
            self->entries[self->count++] = (event_entry){
                .function = function, .applies = event->apply.call, .last = {.t = NAN, .gap = NAN}};
        }
    }
    return PDD_OK;
}

void pdd_event_set_release(pdd_event_set *self) {
    free(self->entries);
    free(self->y);
}

pdd_status pdd_event_set_reset(pdd_event_set *self, const pdd_stage *stage) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        status = pdd_event_function_reset(&self->entries[i].function, stage);
    }
    return status;
}

pdd_status pdd_event_set_locate(pdd_event_set *self, const pdd_step *step, double *t) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        pdd_event_function *function = &self->entries[i].function;
        status = pdd_event_function_follow(function, step);
        *t = status == PDD_OK ? pdd_min(*t, function->firing.x[1]) : *t;
    }
    return status;
}

static bool piles_up(firing_record *last, double t) {
    const double gap = t - last->t;
    const bool shrinks = gap < last->gap;
    *last =
        (firing_record){.t = t,
                        .gap = gap,
                        .first_gap = shrinks ? last->first_gap : gap,
                        .shrinking = shrinks ? last->shrinking + 1 : 0,
                        .instant = gap <= INSTANT * pdd_time_resolution(t) ? last->instant + 1 : 0};
    const double least_gap =
        pdd_max(PILE_UP_RATIO * last->first_gap, INSTANT * pdd_time_resolution(t));
    return (last->shrinking >= SHRINKING_GAPS && gap < least_gap) ||
           last->instant >= MOST_INSTANT_FIRINGS;
}

pdd_status pdd_event_set_advance(pdd_event_set *self, double t) {
    for (event_entry *one = self->entries; one < self->entries + self->count; one++) {
        one->due = pdd_event_function_advance(&one->function, t);
        one->function.applied = one->due && one->applies;
        if (one->due && piles_up(&one->last, t)) {
            self->system->error.event = one->function.event;
            return PDD_EVENTS_PILE_UP;
        }
    }
    return PDD_OK;
}

size_t pdd_event_set_take(pdd_event_set *self) {
    for (event_entry *one = self->entries; one < self->entries + self->count; one++) {
        if (one->due) {
            one->due = false;
            return one->function.event;
        }
    }
    return PDD_NO_INDEX;
}
