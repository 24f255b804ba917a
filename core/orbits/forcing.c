#include "orbits/forcing.h"

#include <math.h>
#include <stdlib.h>

#include "base/minmax.h"
#include "orbits/jumps.h"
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
    pdd_times pulses;
} probe;

/* Spread over tspan, short of its last `margin`; then wherever a pulse may be. */
static double sample_time(const probe *self, size_t k, double margin) {
    const pdd_problem *problem = &self->equation->member.problem;
    const double span = pdd_max(problem->finish - problem->start - margin, margin);
    const double pulse = k < SAMPLES ? NAN : self->pulses.values[k - SAMPLES];
    return pulse > problem->start && pulse < problem->start + span
               ? pulse
               : problem->start + span * fmod((double)(k + 1) * GOLDEN, 1);
}

/* Just after each declared jump, and between the switches. */
static pdd_status find_pulses(probe *self, double margin) {
    pdd_problem problem = self->equation->member.problem;
    problem.finish = pdd_max(problem.finish, problem.start + margin);
    pdd_status status = pdd_time_switches_sample(&problem, self->point, &self->pulses);
    for (size_t k = 0; k < problem.jump_count && status == PDD_OK; k++) {
        status = pdd_times_add(&self->pulses,
                               problem.jumps[k] + 1e-9 * (problem.finish - problem.start));
    }
    return status == PDD_OK ? pdd_jumps_sample(self->equation, &self->pulses) : status;
}

static void probe_release(probe *self) {
    free(self->point);
    free(self->pulses.values);
}

/* Release it whatever the status. */
static pdd_status probe_init(probe *self, const pdd_equation *equation, double margin) {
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
    pdd_status status = pdd_jumps_point(equation, self->point);
    status = status == PDD_OK ? find_pulses(self, margin) : status;
    for (size_t k = 0; k < SAMPLES + self->pulses.count && status == PDD_OK; k++) {
        status = pdd_equation_all(equation, sample_time(self, k, margin), self->point, self->now);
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
    probe_release(&self);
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
    const double step = 1e-6 * period;
    *found = (mismatch){0};
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < SAMPLES + self->pulses.count && status == PDD_OK; k++) {
        const double t = sample_time(self, k, period);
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
    probe_release(&self);
    *sharp = found.square > 0;
    if (status == PDD_OK && found.worst > 1) {
        status = pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                   "its dependence on time does not repeat with that period");
        pdd_equation_blame(equation, found.function);
    }
    return status;
}
