#include "orbits/jumps.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/vector.h"

/* More switches than MOST_SWITCHES fit no mesh. For hidden switches and smooth pulses, the
 * functions are sampled SCANNED times in a period. */
enum { MOST_SWITCHES = 20000, SCANNED = 1024, HALVINGS = 60 };

/* A change between two samples is examined if it is this many times one of those beside it. It is a
 * jump if halving the step never leaves less than the second part of it. */
static const double ABRUPT = 4;
static const double PERSISTENT = 0.25;
static const double ROUNDING = 1e-11;

/* A second difference above this part of a function's range belongs to a pulse that is narrower
 * than about a fiftieth of the period. */
static const double SHARP = 5e-3;

/* Parts of the period: beside a jump, and far enough from it to tell it from a slope. */
static const double BESIDE = 1e-9;
static const double AWAY = 1e-7;

static const double SLIVER = 1e-10;

typedef struct search {
    const pdd_equation *equation;
    double lap[2];
    size_t count; /* Of the model's functions. */
    double *point;
    double *values;
    double *scanned; /* By sample, then by function. */
} search;

pdd_status pdd_jumps_point(const pdd_equation *equation, double *yz) {
    pdd_status status = pdd_equation_initial(equation, yz);
    for (size_t j = 0; j < equation->n; j++) {
        yz[j] += copysign(1e-2 * equation->size[j], yz[j]) * (1 + pdd_vector_noise(j) / 2);
    }
    if (status == PDD_OK) {
        status = pdd_equation_hold(equation, equation->member.problem.start, yz);
    }
    for (size_t k = equation->n; k < equation->n + equation->m; k++) {
        yz[k] *= 1 + 3e-3 * pdd_vector_noise(k);
    }
    return status;
}

/* A jump of an `of` function reaches the right-hand side one lag later. Signals are kept as
 * continuous functions, so it also gets a sliver of the mesh to happen in, and the node that reads
 * it stays clear of that. */
static pdd_status add_delayed(const search *self, size_t signal, double t) {
    const pdd_equation *equation = self->equation;
    const double sliver = SLIVER * equation->member.forcing_period;
    pdd_status status =
        signal < equation->signals ? pdd_times_add(&equation->jumps->phases, t + sliver) : PDD_OK;
    for (size_t k = 0; k < equation->m && status == PDD_OK; k++) {
        const pdd_delay *delay = &equation->member.problem.delays[k];
        if (equation->signal_of[k] == signal && !delay->kernel && !delay->moving_lag.call) {
            status = pdd_times_add(&equation->jumps->phases, t + delay->lag - sliver);
        }
    }
    return status;
}

static pdd_status add_switches(const search *self, pdd_function function, size_t signal,
                               bool *unseen) {
    pdd_times *jumps = &self->equation->jumps->phases;
    const size_t first = jumps->count;
    pdd_status status = pdd_time_switches_of(&self->equation->member.problem, function, self->point,
                                             self->lap, MOST_SWITCHES, jumps, unseen);
    for (size_t k = first, end = jumps->count; k < end && status == PDD_OK; k++) {
        status = add_delayed(self, signal, jumps->values[k]);
    }
    return status;
}

static double scanned_time(const search *self, size_t sample) {
    return self->lap[0] + (self->lap[1] - self->lap[0]) * ((double)sample + 0.5) / SCANNED;
}

static double scanned_value(const search *self, size_t sample, size_t function) {
    return self->scanned[sample % SCANNED * self->count + function];
}

static double change_after(const search *self, size_t sample, size_t function) {
    return fabs(scanned_value(self, sample + 1, function) - scanned_value(self, sample, function));
}

static pdd_status add(const search *self, size_t function, double t) {
    const pdd_equation *equation = self->equation;
    const pdd_status status = pdd_times_add(&equation->jumps->phases, t);
    return status == PDD_OK && function >= equation->n
               ? add_delayed(self, function - equation->n, t)
               : status;
}

static pdd_status bisect(const search *self, size_t sample, size_t function) {
    const pdd_equation *equation = self->equation;
    const double least = PERSISTENT * change_after(self, sample, function);
    double t[2] = {scanned_time(self, sample), scanned_time(self, sample + 1)};
    double f[2] = {scanned_value(self, sample, function),
                   scanned_value(self, sample + 1, function)};
    pdd_status status = PDD_OK;
    for (int halving = 0; halving < HALVINGS && status == PDD_OK; halving++) {
        const double middle = (t[0] + t[1]) / 2;
        status = pdd_equation_all(equation, middle, self->point, self->values);
        const double value = self->values[function];
        const bool is_past = fabs(value - f[0]) > fabs(value - f[1]);
        t[is_past] = middle;
        f[is_past] = value;
        if (fabs(f[1] - f[0]) < least) {
            return status;
        }
    }
    return status == PDD_OK ? add(self, function, t[1]) : status;
}

static double bend_at(const search *self, size_t sample, size_t function) {
    return fabs(scanned_value(self, sample + SCANNED - 1, function) -
                2 * scanned_value(self, sample, function) +
                scanned_value(self, sample + 1, function));
}

/* Whether one of the first `known` times is within two samples of t. */
static bool is_known(const search *self, size_t known, double t) {
    const double period = self->lap[1] - self->lap[0];
    bool near = false;
    for (size_t k = 0; k < known && !near; k++) {
        near = fabs(remainder(self->equation->jumps->phases.values[k] - t, period)) <
               2 * period / SCANNED;
    }
    return near;
}

static pdd_status examine(const search *self, size_t function, bool unseen) {
    double least = INFINITY;
    double greatest = -INFINITY;
    for (size_t k = 0; k < SCANNED; k++) {
        least = pdd_min(scanned_value(self, k, function), least);
        greatest = pdd_max(scanned_value(self, k, function), greatest);
    }
    const double rounding = ROUNDING * pdd_max(greatest, -least);
    pdd_status status = PDD_OK;
    for (size_t k = 0; unseen && k < SCANNED && status == PDD_OK; k++) {
        const double beside = pdd_min(change_after(self, k + SCANNED - 1, function),
                                      change_after(self, k + 1, function));
        if (change_after(self, k, function) > ABRUPT * beside + rounding) {
            status = bisect(self, k, function);
        }
    }
    const size_t known = self->equation->jumps->phases.count;
    for (size_t k = 0; k < SCANNED && status == PDD_OK; k++) {
        const double bend = bend_at(self, k, function);
        if (bend > SHARP * (greatest - least) + rounding &&
            bend > bend_at(self, k + SCANNED - 1, function) &&
            bend >= bend_at(self, k + 1, function) &&
            !is_known(self, known, scanned_time(self, k))) {
            status = add(self, function, scanned_time(self, k));
        }
    }
    return status;
}

static pdd_status scan(search *self, bool unseen) {
    self->scanned = pdd_array_new(SCANNED * self->count, sizeof *self->scanned);
    pdd_status status = self->scanned ? PDD_OK : PDD_NO_MEMORY;
    for (size_t k = 0; k < SCANNED && status == PDD_OK; k++) {
        status = pdd_equation_all(self->equation, scanned_time(self, k), self->point,
                                  self->scanned + k * self->count);
    }
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        status = examine(self, i, unseen);
    }
    free(self->scanned);
    return status;
}

static pdd_status add_undeclared(search *self) {
    const pdd_equation *equation = self->equation;
    const pdd_problem *problem = &equation->member.problem;
    bool unseen = false;
    pdd_status status = add_switches(self, problem->rhs, PDD_NO_INDEX, &unseen);
    for (size_t s = 0; s < equation->signals && status == PDD_OK; s++) {
        status = add_switches(self, problem->delays[equation->delay_of[s]].of, s, &unseen);
    }
    for (size_t k = 0; k < equation->m && status == PDD_OK; k++) {
        status = add_switches(self, problem->delays[k].moving_lag, PDD_NO_INDEX, &unseen);
    }
    return status == PDD_OK ? scan(self, unseen) : status;
}

static pdd_status find_phases(const pdd_equation *equation) {
    const pdd_problem *problem = &equation->member.problem;
    const double period = equation->member.forcing_period;
    pdd_times *jumps = &equation->jumps->phases;
    search self = {.equation = equation,
                   .lap = {problem->start, problem->start + period * (1 + PDD_SAME_PHASE)},
                   .count = pdd_equation_all_count(equation)};
    double *block = calloc(equation->n + equation->m + self.count, sizeof *block);
    if (!block) {
        return PDD_NO_MEMORY;
    }
    self.point = pdd_vector_take(&block, equation->n + equation->m);
    self.values = block;
    jumps->count = 0;
    pdd_status status = pdd_jumps_point(equation, self.point);
    status = status == PDD_OK ? add_undeclared(&self) : status;
    status = status == PDD_NOT_FINITE ? PDD_OK : status; /* The orbit may avoid that point. */
    free(self.point);
    for (size_t k = 0; k < problem->jump_count && status == PDD_OK; k++) {
        if (problem->jumps[k] >= self.lap[0] && problem->jumps[k] <= self.lap[1]) {
            status = pdd_times_add(jumps, problem->jumps[k]);
        }
    }
    for (size_t k = 0; k < jumps->count; k++) {
        const double laps = (jumps->values[k] - problem->start) / period;
        jumps->values[k] = laps - floor(laps);
    }
    if (jumps->count > 0) {
        pdd_array_sort(jumps->values, jumps->count);
    }
    return status;
}

pdd_status pdd_jumps_find(const pdd_equation *equation) {
    pdd_jumps *jumps = equation->jumps;
    if (jumps->version == equation->version && jumps->period == equation->member.forcing_period) {
        return PDD_OK;
    }
    const pdd_status status = find_phases(equation);
    jumps->version = status == PDD_OK ? equation->version : 0;
    jumps->period = equation->member.forcing_period;
    return status;
}

static double time_at(const pdd_equation *equation, double phase) {
    return equation->member.problem.start + phase * equation->member.forcing_period;
}

pdd_status pdd_jumps_sample(const pdd_equation *equation, pdd_times *samples) {
    if (!(equation->member.forcing_period > 0)) {
        return PDD_OK;
    }
    pdd_status status = pdd_jumps_find(equation);
    const pdd_times *jumps = &equation->jumps->phases;
    for (size_t k = 0; k < jumps->count && status == PDD_OK; k++) {
        const double next = k + 1 < jumps->count ? jumps->values[k + 1] : jumps->values[0] + 1;
        const double width = next - jumps->values[k];
        if (width > PDD_SAME_PHASE) {
            const double phase = jumps->values[k] + pdd_min(width, 1.0 / SCANNED) / 2;
            status = pdd_times_add(samples, time_at(equation, phase));
        }
    }
    return status;
}

/* Sets each function's jump at a phase, or 0. `work` has room for four values of each. */
static pdd_status measure_jumps(const pdd_equation *equation, const double *yz, double phase,
                                double *work, double *sizes) {
    const size_t count = pdd_equation_all_count(equation);
    const double offsets[] = {-BESIDE, BESIDE, -AWAY, AWAY};
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < 4 && status == PDD_OK; k++) {
        status = pdd_equation_all(equation, time_at(equation, 1 + phase + offsets[k]), yz,
                                  work + k * count);
    }
    for (size_t i = 0; i < count; i++) {
        const double size = fabs(work[count + i] - work[i]);
        const double around = fabs(work[3 * count + i] - work[2 * count + i]);
        sizes[i] = size > around / 2 + BESIDE * fabs(work[i]) ? size : 0;
    }
    return status;
}

/* Judged at a value of the parameter that is not round, and at one beside it. */
pdd_status pdd_jumps_refuse_moving(pdd_equation *equation) {
    const double given = equation->value;
    const double width = equation->range[1] - equation->range[0];
    const double values[] = {equation->range[0] + 0.382 * width,
                             equation->range[0] + 0.383 * width};
    const size_t count = pdd_equation_all_count(equation);
    double *sizes = calloc(6 * count + equation->n + equation->m, sizeof *sizes);
    if (!sizes) {
        return PDD_NO_MEMORY;
    }
    double *yz = sizes + 6 * count;
    pdd_status status = pdd_equation_set(equation, values[0]);
    status = status == PDD_OK ? pdd_jumps_find(equation) : status;
    status = status == PDD_OK ? pdd_jumps_point(equation, yz) : status;
    bool moves = false;
    for (size_t k = 0; k < equation->jumps->phases.count && status == PDD_OK && !moves; k++) {
        for (size_t side = 0; side < 2 && status == PDD_OK; side++) {
            status = pdd_equation_set(equation, values[side]);
            status = status == PDD_OK
                         ? measure_jumps(equation, yz, equation->jumps->phases.values[k],
                                         sizes + 2 * count, sizes + side * count)
                         : status;
        }
        for (size_t i = 0; i < count && status == PDD_OK; i++) {
            moves = moves || (sizes[i] > 0 && sizes[count + i] == 0);
        }
    }
    free(sizes);
    status = pdd_is_fatal(status) ? status : pdd_equation_set(equation, given);
    return status == PDD_OK && moves
               ? pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                   "the parameter moves a jump within the period of the forcing")
               : status;
}
