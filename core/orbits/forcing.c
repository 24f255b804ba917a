#include "orbits/forcing.h"

#include <math.h>
#include <stdlib.h>

#include "base/minmax.h"
#include "orbits/vector.h"

enum { SAMPLES = 100, FIT_ITERATIONS = 6 };

/* Multiples of it fall in step with no period. */
static const double GOLDEN = 0.6180339887498949;

/* Parts of a function's magnitude, and of its change over time, that may be rounding. */
static const double ROUNDING = 1e-11;
static const double MISMATCH = 1e-8;

static const double NEAR_PERIOD = 1e-3;

typedef struct probe {
    const pdd_equation *equation;
    size_t count;
    double *point;
    double *least; /* By function, over time. */
    double *greatest;
    double *now;
    double *later;
    double *beyond;
} probe;

/* Spread over tspan, short of its last `margin`; then just after each jump, where a pulse is. */
static double sample_time(const pdd_problem *problem, size_t k, double margin) {
    const double span = pdd_max(problem->finish - problem->start - margin, margin);
    const double after = k < SAMPLES ? NAN : problem->jumps[k - SAMPLES] + 1e-9 * span;
    return after > problem->start && after < problem->start + span
               ? after
               : problem->start + span * fmod((double)(k + 1) * GOLDEN, 1);
}

/* A coefficient is invisible where its term is 0, so the point is a general one. */
static pdd_status find_point(const probe *self) {
    const pdd_equation *equation = self->equation;
    pdd_status status = pdd_equation_initial(equation, self->point);
    for (size_t j = 0; j < equation->n; j++) {
        self->point[j] +=
            copysign(1e-2 * equation->size[j], self->point[j]) * (1 + pdd_vector_noise(j) / 2);
    }
    if (status == PDD_OK) {
        status = pdd_equation_hold(equation, equation->member.problem.start, self->point);
    }
    for (size_t k = equation->n; k < equation->n + equation->m; k++) {
        self->point[k] *= 1 + 3e-3 * pdd_vector_noise(k);
    }
    return status;
}

/* Free `point` whatever the status. */
static pdd_status probe_init(probe *self, const pdd_equation *equation, double margin) {
    const pdd_problem *problem = &equation->member.problem;
    const size_t count = pdd_equation_all_count(equation);
    double *block = calloc(equation->n + equation->m + 5 * count, sizeof *block);
    *self = (probe){.equation = equation, .count = count};
    if (!block) {
        return PDD_NO_MEMORY;
    }
    self->point = pdd_vector_take(&block, equation->n + equation->m);
    self->least = pdd_vector_take(&block, count);
    self->greatest = pdd_vector_take(&block, count);
    self->now = pdd_vector_take(&block, count);
    self->later = pdd_vector_take(&block, count);
    self->beyond = block;
    pdd_status status = find_point(self);
    for (size_t k = 0; k < SAMPLES + problem->jump_count && status == PDD_OK; k++) {
        status =
            pdd_equation_all(equation, sample_time(problem, k, margin), self->point, self->now);
        for (size_t i = 0; i < count; i++) {
            self->least[i] = k > 0 ? pdd_min(self->now[i], self->least[i]) : self->now[i];
            self->greatest[i] = k > 0 ? pdd_max(self->now[i], self->greatest[i]) : self->now[i];
        }
    }
    return status;
}

/* A function's change over time, or 0 if that is rounding. */
static double variation(const probe *self, size_t i) {
    const double change = self->greatest[i] - self->least[i];
    return change > ROUNDING * pdd_max(self->greatest[i], -self->least[i]) ? change : 0;
}

pdd_status pdd_forcing_detect(const pdd_equation *equation, bool *forced) {
    probe self;
    const pdd_status status = probe_init(&self, equation, 0);
    *forced = false;
    for (size_t i = 0; i < self.count && status == PDD_OK; i++) {
        *forced = *forced || variation(&self, i) > 0;
    }
    free(self.point);
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

/* How the functions after a period differ from those before it. */
typedef struct mismatch {
    double worst; /* In units of what is allowed. */
    size_t function;
    double product; /* Of the differences with their slopes, and of the slopes with themselves. */
    double square;
} mismatch;

static pdd_status compare(const probe *self, double period, mismatch *found) {
    const pdd_equation *equation = self->equation;
    const pdd_problem *problem = &equation->member.problem;
    const double step = 1e-6 * period;
    *found = (mismatch){0};
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < SAMPLES + problem->jump_count && status == PDD_OK; k++) {
        const double t = sample_time(problem, k, period);
        const double times[] = {t, t + period, t + period + step};
        for (size_t j = 0; j < 3 && status == PDD_OK; j++) {
            status = pdd_equation_all(equation, times[j], self->point, self->now + j * self->count);
        }
        for (size_t i = 0; i < self->count; i++) {
            const double size = variation(self, i);
            const double difference = size > 0 ? (self->later[i] - self->now[i]) / size : 0;
            const double slope = size > 0 ? (self->beyond[i] - self->later[i]) / (size * step) : 0;
            const double excess =
                fabs(difference) / (MISMATCH + ROUNDING * fabs(self->now[i]) / size);
            found->function = excess > found->worst ? i : found->function;
            found->worst = pdd_max(excess, found->worst);
            if (fabs(difference) < 0.1 && fabs(slope * step) < 0.1) { /* Not across a jump. */
                found->product += difference * slope;
                found->square += slope * slope;
            }
        }
    }
    return status;
}

/* By the method of Gauss and Newton. */
pdd_status pdd_forcing_fit(const pdd_equation *equation, double *period, bool *sharp) {
    probe self;
    const double given = *period;
    mismatch found = {.worst = INFINITY};
    pdd_status status = probe_init(&self, equation, given);
    for (int i = 0; i < FIT_ITERATIONS && status == PDD_OK; i++) {
        status = compare(&self, *period, &found);
        const double next = *period - found.product / found.square;
        if (found.worst <= 1e-3 || !(fabs(next - given) <= NEAR_PERIOD * given)) {
            break;
        }
        *period = next;
    }
    free(self.point);
    *sharp = found.square > 0;
    if (status == PDD_OK && found.worst > 1) {
        status = pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                   "its dependence on time does not repeat with that period");
        pdd_equation_blame(equation, found.function);
    }
    return status;
}
