/* The points of a trace lie inside the steps, so they are dense where the solution is fast, include
 * the error of the dense output, and keep clear of the jumps, which two runs place a little apart.
 */
#include "polydde/internal/trace.h"

#include <stdlib.h>
#include <string.h>

#include "driver/record.h"

/* A trace holds about 2 MB of states, within these numbers of points. */
enum { MOST_VALUES = 1 << 18, LEAST_POINTS = 32, MOST_POINTS = 1 << 13 };

/* A difference at which not even the first digit holds. */
static const double UNRELATED = 0.1;

/* A state that stays within this many times its rounding error is 0, and has no digits to compare.
 */
static const double ZERO_TO_ROUNDING = 100;

static const double GOLDEN_FRACTION = 0.6180339887498949;

struct pdd_trace {
    size_t state_count;
    double start;
    double accuracy;
    double *points; /* [point][t, then the states] */
    size_t count;
    size_t capacity;
    size_t most;
    size_t stride; /* One step in this many has a point. */
    size_t steps;
    double phase; /* Of the next point within its step, from 0 to 1. */
    double longest_step;
    double *y;
    double largest[]; /* Each state's magnitude, infinite if it is only rounding; then the room of
                         `y`. */
};

pdd_trace *pdd_trace_create(size_t state_count, double start, double accuracy) {
    pdd_trace *trace = calloc(1, sizeof *trace + 2 * state_count * sizeof(double));
    if (!trace) {
        return NULL;
    }
    const size_t fitting = MOST_VALUES / (state_count + 1);
    trace->state_count = state_count;
    trace->start = start;
    trace->accuracy = accuracy;
    trace->most = fitting < LEAST_POINTS  ? LEAST_POINTS
                  : fitting > MOST_POINTS ? MOST_POINTS
                                          : fitting;
    trace->stride = 1;
    trace->y = trace->largest + state_count;
    return trace;
}

void pdd_trace_free(pdd_trace *trace) {
    if (trace) {
        free(trace->points);
        free(trace);
    }
}

static double *point_at(const pdd_trace *trace, size_t k) {
    return trace->points + k * (trace->state_count + 1);
}

static void drop_every_other_point(pdd_trace *trace) {
    const size_t bytes = (trace->state_count + 1) * sizeof(double);
    trace->count = (trace->count + 1) / 2;
    for (size_t k = 1; k < trace->count; k++) {
        memcpy(point_at(trace, k), point_at(trace, 2 * k), bytes);
    }
    trace->stride *= 2;
}

/* Adds trace->y. */
static pdd_status add_point(pdd_trace *trace, double t) {
    if (trace->count == trace->most) {
        drop_every_other_point(trace);
    }
    double *points = pdd_array_reserve(trace->points, trace->count, &trace->capacity,
                                       (trace->state_count + 1) * sizeof(double));
    if (!points) {
        return PDD_NO_MEMORY;
    }
    trace->points = points;
    double *point = point_at(trace, trace->count++);
    point[0] = t;
    memcpy(point + 1, trace->y, trace->state_count * sizeof *point);
    return PDD_OK;
}

static void note_magnitudes(pdd_trace *trace) {
    for (size_t i = 0; i < trace->state_count; i++) {
        trace->largest[i] = pdd_max(trace->largest[i], fabs(trace->y[i]));
    }
}

/* The steps after an event can be far shorter than the uncertainty of its time. */
static bool is_near_firing(const pdd_trace *trace, const pdd_solution *solution, double t) {
    size_t count = 0;
    const pdd_firing *firings = pdd_solution_firings(solution, &count);
    while (count > 0 && firings[count - 1].t > t) {
        count--;
    }
    return count > 0 && t - firings[count - 1].t < trace->accuracy * trace->longest_step;
}

static pdd_status record_step(pdd_trace *trace, pdd_solution *solution, size_t index) {
    pdd_history *history = &solution->system.history;
    const pdd_piece piece = history->pieces[index];
    trace->longest_step = pdd_max(trace->longest_step, piece.to - piece.from);
    pdd_history_piece_state(history, index, piece.from, trace->state_count, trace->y);
    note_magnitudes(trace);
    /* In the middle half of the step, at a place that does not repeat. */
    trace->phase = fmod(trace->phase + GOLDEN_FRACTION, 1);
    const double t = piece.from + (piece.to - piece.from) * (0.25 + 0.5 * trace->phase);
    pdd_history_piece_state(history, index, t, trace->state_count, trace->y);
    note_magnitudes(trace);
    const bool is_due = trace->steps++ % trace->stride == 0;
    return is_due && !is_near_firing(trace, solution, t) ? add_point(trace, t) : PDD_OK;
}

typedef struct tracer {
    pdd_trace *trace;
    const pdd_trace *reference;
    size_t compared; /* Of the reference's points. */
    pdd_comparison *comparison;
} tracer;

/* Compares trace->y with the reference's next point. */
static void compare_point(tracer *self, const pdd_system *system) {
    const pdd_trace *trace = self->trace;
    const double *point = point_at(self->reference, self->compared++);
    pdd_comparison *comparison = self->comparison;
    for (size_t i = 0; i < trace->state_count; i++) {
        const double scale = pdd_max(self->reference->largest[i], fabs(trace->y[i]));
        const double gap = fabs(trace->y[i] - point[1 + i]);
        const bool is_rounding = scale < ZERO_TO_ROUNDING * system->rounding[i];
        if (gap > comparison->difference * scale && !is_rounding) {
            comparison->difference = gap / scale;
            comparison->state = i;
            comparison->scale = scale;
        }
    }
    if (comparison->difference <= trace->accuracy) {
        comparison->agrees_until = point[0];
    } else if (comparison->difference >= UNRELATED && isnan(comparison->unrelated_at)) {
        comparison->unrelated_at = point[0];
    }
}

static double next_reference_time(const tracer *self) {
    const bool has_next = self->reference && self->compared < self->reference->count;
    return has_next ? point_at(self->reference, self->compared)[0] : INFINITY;
}

/* Takes in the pieces that were accepted after `since`. */
static pdd_status follow_steps(tracer *self, pdd_solution *solution, double since) {
    pdd_history *history = &solution->system.history;
    size_t index = history->count;
    while (index > 0 && history->pieces[index - 1].to > since) {
        index--;
    }
    pdd_status status = PDD_OK;
    for (; index < history->count && status == PDD_OK; index++) {
        while (next_reference_time(self) < history->pieces[index].to) {
            pdd_history_piece_state(history, index, next_reference_time(self),
                                    self->trace->state_count, self->trace->y);
            compare_point(self, &solution->system);
        }
        status = record_step(self->trace, solution, index);
    }
    return status;
}

/* The last state is a point too, unless its time is an event's and so differs between runs. */
static pdd_status follow_end(tracer *self, pdd_solution *solution) {
    const double end = pdd_solution_end(solution);
    const pdd_status status = pdd_solution_state(solution, end, self->trace->y);
    if (status != PDD_OK) {
        return status;
    }
    note_magnitudes(self->trace);
    const pdd_system *system = &solution->system;
    for (size_t i = 0; i < system->state_count; i++) {
        double *largest = &self->trace->largest[i];
        *largest = *largest < ZERO_TO_ROUNDING * system->rounding[i] ? INFINITY : *largest;
    }
    if (next_reference_time(self) == end) {
        compare_point(self, &solution->system);
    }
    return is_near_firing(self->trace, solution, end) ? PDD_OK : add_point(self->trace, end);
}

pdd_status pdd_trace_run(pdd_run *run, pdd_trace *trace, const pdd_trace *reference, double overrun,
                         pdd_comparison *comparison, pdd_error *error) {
    *comparison =
        (pdd_comparison){.state = PDD_NO_INDEX, .agrees_until = trace->start, .unrelated_at = NAN};
    tracer self = {.trace = trace, .reference = reference, .comparison = comparison};
    pdd_solution *solution = pdd_run_solution(run);
    pdd_status traced = PDD_OK;
    do {
        const double since = pdd_solution_end(solution);
        if (since - trace->start >= overrun * (comparison->unrelated_at - trace->start)) {
            comparison->abandoned = true;
            return PDD_OK;
        }
        const pdd_status status = pdd_run_advance(run, nextafter(since, INFINITY), error);
        if (status != PDD_OK) {
            return status;
        }
        traced = follow_steps(&self, solution, since);
    } while (traced == PDD_OK && !pdd_run_is_over(run));
    traced = traced == PDD_OK ? follow_end(&self, solution) : traced;
    if (traced != PDD_OK) {
        *error = pdd_error_make(traced, NULL);
    }
    return traced;
}
