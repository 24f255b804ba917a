#include "driver/watches.h"

#include <stdlib.h>

#include "driver/watch.h"

enum { SHRINKING_GAPS = 3, MOST_INSTANT_FIRINGS = 10 };

/* Firings pile up when their gaps shrink steadily to this part of the first. */
static const double PILE_UP_RATIO = 1e-6;

typedef struct firing_record {
    double t;
    double gap;
    double first_gap; /* Of the run of shrinking gaps. */
    int shrinking;
    int instant;
} firing_record;

typedef struct pdd_watched_event {
    pdd_watch watch;
    bool applies;
    bool due;
    firing_record last;
} watched;

pdd_status pdd_watches_init(pdd_watches *self, pdd_system *system, const pdd_problem *problem) {
    *self = (pdd_watches){.system = system};
    if (problem->event_count == 0) {
        return PDD_OK;
    }
    self->watches = pdd_array_new(problem->event_count, sizeof *self->watches);
    self->y = pdd_array_new(2 * system->width, sizeof *self->y);
    if (!self->watches || !self->y) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < problem->event_count; i++) {
        const pdd_event *event = &problem->events[i];
        if (event->when.call) {
            const pdd_watch watch = {.system = system,
                                     .y = self->y,
                                     .event = i,
                                     .when = event->when,
                                     .direction = event->direction};
            self->watches[self->count++] = (watched){
                .watch = watch, .applies = event->apply.call, .last = {.t = NAN, .gap = NAN}};
        }
    }
    return PDD_OK;
}

void pdd_watches_release(pdd_watches *self) {
    free(self->watches);
    free(self->y);
}

pdd_status pdd_watches_reset(pdd_watches *self, const pdd_stage *stage) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        status = pdd_watch_reset(&self->watches[i].watch, stage);
    }
    return status;
}

pdd_status pdd_watches_locate(pdd_watches *self, const pdd_step *step, double *t) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        pdd_watch *watch = &self->watches[i].watch;
        status = pdd_watch_follow(watch, step);
        *t = status == PDD_OK ? pdd_min(*t, watch->firing.x[1]) : *t;
    }
    return status;
}

static bool piles_up(firing_record *last, double t) {
    const double gap = t - last->t;
    const bool shrinks = gap < last->gap;
    *last = (firing_record){.t = t,
                            .gap = gap,
                            .first_gap = shrinks ? last->first_gap : gap,
                            .shrinking = shrinks ? last->shrinking + 1 : 0,
                            .instant = gap <= 1e3 * pdd_time_resolution(t) ? last->instant + 1 : 0};
    const double least_gap = pdd_max(PILE_UP_RATIO * last->first_gap, 1e3 * pdd_time_resolution(t));
    return (last->shrinking >= SHRINKING_GAPS && gap < least_gap) ||
           last->instant >= MOST_INSTANT_FIRINGS;
}

pdd_status pdd_watches_advance(pdd_watches *self, double t) {
    for (watched *one = self->watches; one < self->watches + self->count; one++) {
        one->due = pdd_watch_advance(&one->watch, t);
        one->watch.applied = one->due && one->applies;
        if (one->due && piles_up(&one->last, t)) {
            self->system->error.event = one->watch.event;
            return PDD_EVENTS_PILE_UP;
        }
    }
    return PDD_OK;
}

size_t pdd_watches_take(pdd_watches *self) {
    for (watched *one = self->watches; one < self->watches + self->count; one++) {
        if (one->due) {
            one->due = false;
            return one->watch.event;
        }
    }
    return PDD_NO_INDEX;
}
