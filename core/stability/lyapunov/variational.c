#include "stability/lyapunov/variational.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "kernel/shape.h"
#include "polydde/internal/linearisation.h"
#include "stability/linear.h"

static const double PI = 3.14159265358979323846;
/* The mass of a kernel that may lie beyond the window. */
static const double BEYOND_WINDOW = 0.05;
/* A past slope is a second-order difference over this share of the window. Its truncation error is
 * about the square of that, and its rounding epsilon t over the step. A delayed derivative would
 * make the solver treat the equation as neutral, and does not exist for `of`. */
static const double LAG_STEP = 1e-4;
/* The window of a lag that starts at 0, as a share of the span. */
static const double LEAST_WINDOW = 1e-5;

/* The context of a function that belongs to one delay of the larger problem. */
typedef struct pdd_extended_link {
    pdd_extended *self;
    size_t delay; /* Of the given problem. */
    size_t copy;  /* From 1: which v, or how many steps the lag is lengthened by. */
} link;

static double largest(const double *values, size_t count) {
    double size = 0;
    for (size_t i = 0; i < count; i++) {
        size = fmax(size, fabs(values[i]));
    }
    return size;
}

/* Of a function to one number, at x = (y, z) along dx. */
static pdd_status vary(const pdd_extended *self, pdd_function function, size_t delays, double t,
                       const double *x, const double *dx, double *out) {
    pdd_linearisation linear = {
        .function = function, .t = t, .states = self->n, .delays = delays, .outputs = 1};
    return pdd_map_derivative(pdd_linearisation_map(&linear), x, dx, largest(x, self->n), out,
                              self->work);
}

static pdd_status vary_signal(void *context, double t, const double *y, const double *z,
                              double *out) {
    (void)z;
    const link *to = context;
    const pdd_extended *self = to->self;
    return vary(self, self->base->delays[to->delay].of, 0, t, y, y + to->copy * self->n, out);
}

static pdd_status lengthen_lag(void *context, double t, const double *y, const double *z,
                               double *out) {
    const link *to = context;
    const pdd_function lag = to->self->base->delays[to->delay].moving_lag;
    const pdd_status status = lag.call(lag.context, t, y, z, out);
    if (status == PDD_OK && isfinite(*out)) {
        to->self->window = fmax(to->self->window, *out);
        *out += (double)to->copy * to->self->lag_step;
    }
    return status;
}

/* A lag reads only delays of a lower depth, whose variations are complete by then. */
static pdd_status add_lag_variations(const pdd_extended *self, double t, const double *z) {
    const double *longer = z + self->m * (self->count + 1);
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->moving_count && status == PDD_OK; i++) {
        const size_t k = self->moving[i];
        const pdd_delay *delay = &self->base->delays[k];
        const double by_lag =
            (4 * longer[2 * i] - longer[2 * i + 1] - 3 * z[k]) / (2 * self->lag_step);
        double change = 0;
        status = vary(self, delay->moving_lag, delay->depth > 0 ? self->m : 0, t, self->latest,
                      self->direction, &change);
        self->direction[self->n + k] += by_lag * change;
    }
    return status;
}

static pdd_status slope(void *context, double t, const double *y, const double *z, double *out) {
    pdd_extended *self = context;
    const size_t n = self->n;
    pdd_linearisation linear = pdd_linearise_rhs(self->base, t);
    const pdd_map map = pdd_linearisation_map(&linear);
    self->latest_time = t;
    memcpy(self->latest, y, n * sizeof *y);
    for (size_t k = 0; k < self->m; k++) {
        self->latest[n + k] = z[k];
    }
    const double typical = largest(y, n);
    pdd_status status = self->base->rhs.call(self->base->rhs.context, t, y, z, out);
    for (size_t copy = 1; copy <= self->count && status == PDD_OK; copy++) {
        memcpy(self->direction, y + copy * n, n * sizeof *y);
        for (size_t k = 0; k < self->m; k++) {
            self->direction[n + k] = z[copy * self->m + k];
        }
        status = add_lag_variations(self, t, z);
        if (status == PDD_OK) {
            status = pdd_map_derivative(map, self->latest, self->direction, typical, out + copy * n,
                                        self->work);
        }
    }
    return status;
}

/* In [0, 1), and unrelated for different arguments: the finaliser of SplitMix64. */
static double scatter(uint64_t seed) {
    uint64_t x = (seed + 1) * 0x9E3779B97F4A7C15U;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return ldexp((double)((x ^ (x >> 31)) >> 11), -53);
}

/* Waves of unrelated phases, which have a part along every mode. Each further set of n disturbances
 * has another half wave in the window, so that they are well independent. */
static void first_disturbances(const pdd_extended *self, double t, double *y) {
    const double age = self->history_age > 0 ? (self->base->start - t) / self->history_age : 0;
    for (size_t i = self->n; i < self->n * (self->count + 1); i++) {
        const size_t set = (i / self->n - 1) / self->n;
        const double waves = (double)set + scatter(2 * i);
        y[i] = exp(-age * age / 2) * cos(PI * (waves * age + 2 * scatter(2 * i + 1)));
    }
}

static pdd_status history(void *context, double t, const double *y, const double *z, double *out) {
    (void)y;
    (void)z;
    const pdd_extended *self = context;
    first_disturbances(self, t, out);
    return pdd_linear_history(self->base, t, out);
}

/* The solver may locate the switches of the slope if they depend on time alone. To hold any other
 * on its branch would hide it from the search for jumps. */
static const pdd_switches *switches_in_time(pdd_function function) {
    const pdd_problem *base =
        function.call == slope ? ((pdd_extended *)function.context)->base : NULL;
    const bool visible = base && base->structure && base->structure->switches;
    const pdd_switches *switches = visible ? base->structure->switches(base->rhs) : NULL;
    for (size_t i = 0; switches && i < switches->count; i++) {
        if (switches->flags[i] & (PDD_BOUNDARY_READS_STATE | PDD_BOUNDARY_READS_DELAYS)) {
            return NULL;
        }
    }
    return switches;
}

static pdd_function link_to(pdd_extended *self, size_t position, size_t delay, size_t copy,
                            pdd_function function) {
    self->links[position] = (link){self, delay, copy};
    return (pdd_function){function.call, &self->links[position]};
}

static void add_delays(pdd_extended *self) {
    const pdd_delay *given = self->base->delays;
    size_t position = 0;
    for (size_t copy = 0; copy <= self->count; copy++) {
        for (size_t k = 0; k < self->m; k++, position++) {
            self->delays[position] = given[k];
            self->delays[position].state += copy * self->n;
            if (copy > 0 && given[k].of.call) {
                self->delays[position].of =
                    link_to(self, position, k, copy, (pdd_function){.call = vary_signal});
            }
        }
    }
    for (size_t i = 0; i < 2 * self->moving_count; i++, position++) {
        pdd_delay *delay = &self->delays[position];
        *delay = given[self->moving[i / 2]];
        delay->moving_lag = link_to(self, position, self->moving[i / 2], i % 2 + 1,
                                    (pdd_function){.call = lengthen_lag});
        delay->max_lag += delay->max_lag > 0 ? 3 * self->lag_step : 0;
    }
    self->problem.delays = self->delays;
    self->problem.delay_count = position;
}

/* Finds the first window, and the lags that move. */
static pdd_status survey_delays(pdd_extended *self, const double *initial) {
    const pdd_problem *base = self->base;
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < self->m && status == PDD_OK; k++) {
        const pdd_delay *delay = &base->delays[k];
        double lag = delay->kernel ? pdd_kernel_horizon(delay->kernel, BEYOND_WINDOW) : delay->lag;
        if (!delay->kernel && delay->moving_lag.call) {
            size_t place = self->moving_count++;
            for (; place > 0 && base->delays[self->moving[place - 1]].depth > delay->depth;
                 place--) {
                self->moving[place] = self->moving[place - 1];
            }
            self->moving[place] = k;
            lag = 0;
            if (delay->depth == 0) {
                status = delay->moving_lag.call(delay->moving_lag.context, base->start, initial,
                                                NULL, &lag);
            }
            lag = fmax(lag, LEAST_WINDOW * (base->finish - base->start));
        }
        self->window = fmax(self->window, lag);
    }
    self->history_age = self->window;
    self->lag_step = LAG_STEP * self->window;
    return status;
}

/* Each v has the left side and the tolerance of y, but is of size 1, so a given atol does not suit.
 */
static void repeat_by_state(pdd_extended *self, const pdd_options *options) {
    const pdd_problem *base = self->base;
    const size_t n = self->n;
    const size_t width = self->problem.state_count;
    double *atol = self->numbers + width;
    double *mass = atol + width;
    for (size_t i = 0; n > 0 && i < width; i++) {
        const double given = options->atol_by_state ? options->atol_by_state[i % n] : options->atol;
        atol[i] = i < n ? given : PDD_ATOL_AUTO;
        self->algebraic[i] = base->algebraic && base->algebraic[i % n];
        for (size_t j = 0; base->mass && j < n; j++) {
            mass[i * width + i / n * n + j] = base->mass[i % n * n + j];
        }
    }
    self->options.atol_by_state = atol;
    self->problem.algebraic = base->algebraic ? self->algebraic : NULL;
    self->problem.mass = base->mass ? mass : NULL;
}

static bool allocate(pdd_extended *self) {
    const size_t inputs = self->n + self->m;
    const size_t width = self->problem.state_count;
    const size_t delays = self->m * (self->count + 3);
    const size_t work = pdd_map_work((pdd_map){.inputs = inputs, .outputs = self->n});
    self->latest = pdd_array_new(2 * inputs + work, sizeof(double));
    self->moving = pdd_array_new(self->m, sizeof *self->moving);
    self->links = pdd_array_new(delays, sizeof *self->links);
    self->delays = pdd_array_new(delays, sizeof *self->delays);
    self->algebraic = pdd_array_new(width, sizeof *self->algebraic);
    self->numbers = pdd_array_new(width * (2 + (self->base->mass ? width : 0)), sizeof(double));
    if (!self->latest || !self->moving || !self->links || !self->delays || !self->algebraic ||
        !self->numbers) {
        return false;
    }
    self->direction = self->latest + inputs;
    self->work = self->direction + inputs;
    return true;
}

pdd_status pdd_extended_init(pdd_extended *self, const pdd_problem *problem,
                             const pdd_options *options, size_t count) {
    *self = (pdd_extended){.base = problem,
                           .n = problem->state_count,
                           .m = problem->delay_count,
                           .count = count,
                           .options = *options,
                           .structure = {.switches = switches_in_time}};
    self->options.at = NULL;
    self->options.at_count = 0;
    self->options.keep_delays = false;
    self->problem = (pdd_problem){.state_count = self->n * (count + 1),
                                  .rhs = {slope, self},
                                  .history = {history, self},
                                  .events = problem->events,
                                  .event_count = problem->event_count,
                                  .jumps = problem->jumps,
                                  .jump_count = problem->jump_count,
                                  .start = problem->start,
                                  .finish = problem->finish,
                                  .structure = &self->structure};
    if (!allocate(self)) {
        return PDD_NO_MEMORY;
    }
    double *initial = self->numbers;
    pdd_status status = pdd_linear_history(problem, problem->start, initial);
    if (problem->initial) {
        memcpy(initial, problem->initial, self->n * sizeof *initial);
    }
    if (status == PDD_OK) {
        status = survey_delays(self, initial);
    }
    first_disturbances(self, problem->start, initial);
    self->problem.initial = initial;
    add_delays(self);
    repeat_by_state(self, options);
    return status;
}

void pdd_extended_release(pdd_extended *self) {
    free(self->latest);
    free(self->moving);
    free(self->links);
    free(self->delays);
    free(self->algebraic);
    free(self->numbers);
}

void pdd_extended_origin(const pdd_extended *self, size_t *state, size_t *delay) {
    const size_t copied = self->m * (self->count + 1);
    if (*state != PDD_NO_INDEX) {
        *state %= self->n;
    }
    if (*delay != PDD_NO_INDEX) {
        *delay = *delay < copied ? *delay % self->m : self->moving[(*delay - copied) / 2];
    }
}
