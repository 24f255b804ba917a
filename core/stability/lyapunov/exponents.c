/* The method of Benettin et al. (Meccanica 15, 1980), as Farmer applied it to delay equations
 * (Physica D 4, 1982): disturbances follow the variational equation, and are made orthonormal over
 * a window of their past before they become too alike. */
#include "polydde/internal/lyapunov.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "driver/validate.h"
#include "polydde/internal/run.h"
#include "stability/lyapunov/estimate.h"
#include "stability/lyapunov/jumps.h"
#include "stability/lyapunov/tails.h"
#include "stability/lyapunov/variational.h"

enum {
    BASE_SAMPLES = 8, /* Of the window; each further exponent's mode has half a wave more. */
    SAMPLES_PER_EXPONENT = 4,
    MOST_STEPS_UNSEEN = 64,
    LEAST_STEPS_PER_BATCH = 4
};

/* The disturbances are rescaled once their logarithmic sizes, and 0, lie this far apart. The solver
 * controls each one's error relative to its largest part, so the smallest has then lost a factor of
 * exp(this) in accuracy. They are measured about every CHANGE_UNSEEN. */
static const double MAX_SPREAD = 4;
static const double CHANGE_UNSEEN = 1;
/* What is left of a disturbance beside the earlier ones is rounding below this share of it. */
static const double DEPENDENT = 1e-12;

static const char STOPPED[] = "an event stops its solution";
static const char VANISHED_LATE[] =
    "a disturbance has died out altogether; ask for fewer exponents, or let the transient last "
    "beyond that time";
static const char VANISHED[] = "a disturbance has died out altogether, so there are fewer finite "
                               "exponents than were asked for";

typedef struct tracker {
    pdd_extended equation;
    pdd_jump_check jumps;
    pdd_run *run;
    pdd_error *error;
    size_t count;
    size_t samples;
    size_t steps;  /* Until the next measurement. */
    double window; /* Fixed once the transient is over. */
    double *times;
    double *columns; /* The states at those times. */
    double *inverse; /* Row j combines the disturbances into the j-th orthonormal one. */
    double *matrix;
    double sizes[PDD_LYAPUNOV_MAX_COUNT];   /* log R_jj, at the last measurement. */
    double divided[PDD_LYAPUNOV_MAX_COUNT]; /* Their sum over the rescalings. */
} tracker;

static pdd_status fail(pdd_error *error, pdd_status status, const char *detail) {
    *error = pdd_error_make(status, detail);
    return status;
}

static double now(const tracker *self) {
    return pdd_solution_end(pdd_run_solution(self->run));
}

static double dot(const double *a, const double *b, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* Step j of the modified Gram-Schmidt process. Returns R_jj, or 0 if nothing is left. */
static double orthonormalise(const tracker *self, size_t j) {
    const size_t length = self->equation.n * self->samples;
    double *vector = self->columns + (j + 1) * length;
    double *row = self->inverse + j * self->count;
    const double whole = sqrt(dot(vector, vector, length) / (double)self->samples);
    memset(row, 0, self->count * sizeof *row);
    row[j] = 1;
    for (size_t k = 0; k < j; k++) {
        const double *earlier = self->columns + (k + 1) * length;
        const double part = dot(vector, earlier, length) / (double)self->samples;
        for (size_t i = 0; i < length; i++) {
            vector[i] -= part * earlier[i];
        }
        for (size_t i = 0; i <= k; i++) {
            row[i] -= part * self->inverse[k * self->count + i];
        }
    }
    const double size = sqrt(dot(vector, vector, length) / (double)self->samples);
    for (size_t i = 0; i < length; i++) {
        vector[i] /= size;
    }
    for (size_t i = 0; i <= j; i++) {
        row[i] /= size;
    }
    return size > DEPENDENT * whole ? size : 0;
}

/* Sets `sizes` and `inverse`, and chooses when to measure again. */
static pdd_status measure(tracker *self) {
    const double t = now(self);
    for (size_t k = 0; k < self->samples; k++) {
        self->times[k] = t - self->window * (double)(self->samples - 1 - k) / (double)self->samples;
    }
    const pdd_status status =
        pdd_solution_sample(pdd_run_solution(self->run), self->times, self->samples, self->columns);
    if (status != PDD_OK) {
        return fail(self->error, status, NULL);
    }
    double change = 0;
    for (size_t j = 0; j < self->count; j++) {
        const double size = log(orthonormalise(self, j));
        if (!isfinite(size)) {
            fail(self->error, PDD_UNSUPPORTED, VANISHED);
            self->error->t = t;
            return PDD_UNSUPPORTED;
        }
        change = fmax(change, fabs(size - self->sizes[j]));
        self->sizes[j] = size;
    }
    const double steps = (double)self->steps * fmin(CHANGE_UNSEEN / change, 2);
    self->steps = (size_t)fmin(fmax(round(steps), 1), MOST_STEPS_UNSEEN);
    return PDD_OK;
}

static pdd_status rescale_if_due(tracker *self) {
    const size_t n = self->equation.n;
    const size_t width = self->equation.problem.state_count;
    double least = 0;
    double greatest = 0;
    for (size_t j = 0; j < self->count; j++) {
        least = fmin(least, self->sizes[j]);
        greatest = fmax(greatest, self->sizes[j]);
    }
    if (greatest - least < MAX_SPREAD || pdd_run_is_over(self->run)) {
        return PDD_OK;
    }
    for (size_t i = 0; i < n; i++) {
        self->matrix[i * width + i] = 1;
    }
    for (size_t j = 0; j < self->count; j++) {
        for (size_t i = 0; i < n * (j + 1); i++) {
            self->matrix[((j + 1) * n + i % n) * width + n + i] =
                self->inverse[j * self->count + i / n];
        }
        self->divided[j] += self->sizes[j];
        self->sizes[j] = 0;
    }
    return pdd_run_rescale(self->run, self->matrix, self->error);
}

static pdd_status take_step(tracker *self, bool is_measured) {
    pdd_status status = pdd_run_advance(self->run, nextafter(now(self), INFINITY), self->error);
    if (status == PDD_OK) {
        status = pdd_jump_check_to(&self->jumps, self->equation.latest_time, self->equation.latest,
                                   self->error);
        /* A jump in the transient only changes the first disturbances, which are arbitrary. */
        status = status == PDD_UNSUPPORTED && !is_measured ? PDD_OK : status;
    }
    if (status == PDD_OK && pdd_run_is_over(self->run) &&
        now(self) < self->equation.problem.finish) {
        status = fail(self->error, PDD_UNSUPPORTED, STOPPED);
        self->error->t = now(self);
    }
    return status;
}

/* Ends with a measurement, at the end of the step that reaches `until`. A contraction can set in at
 * any time, and only the past in the window then keeps the disturbances apart. So they are measured
 * at least once in a window, and without a delay at every step. */
static pdd_status advance(tracker *self, double until, bool is_measured) {
    pdd_status status = PDD_OK;
    do {
        const double due = fmin(nextafter(now(self) + self->window, INFINITY), until);
        for (size_t step = 0; step < self->steps && status == PDD_OK && now(self) < due; step++) {
            status = take_step(self, is_measured);
        }
        self->window = is_measured ? self->window : self->equation.window;
        if (status == PDD_OK) {
            status = measure(self);
        }
        if (status == PDD_OK) {
            status = rescale_if_due(self);
        }
    } while (status == PDD_OK && now(self) < until);
    return status;
}

static pdd_status run_batches(tracker *self, pdd_lyapunov *result) {
    const pdd_problem *problem = &self->equation.problem;
    pdd_status status = pdd_run_advance(self->run, problem->start, self->error);
    if (status == PDD_OK) {
        status = advance(self, problem->start + result->transient, false);
    }
    const double begin = now(self);
    for (size_t j = 0; j < self->count; j++) {
        self->divided[j] = -self->sizes[j];
    }
    for (size_t b = 0; b < PDD_LYAPUNOV_BATCHES && status == PDD_OK; b++) {
        const double left = (double)(PDD_LYAPUNOV_BATCHES - 1 - b) / PDD_LYAPUNOV_BATCHES;
        status = advance(self, problem->finish - left * (problem->finish - begin), true);
        result->times[b] = now(self);
        for (size_t j = 0; j < self->count; j++) {
            result->running[j][b] = self->divided[j] + self->sizes[j];
        }
    }
    if (status == PDD_OK) {
        size_t count = 0;
        const pdd_warning *warnings = pdd_solution_warnings(pdd_run_solution(self->run), &count);
        for (size_t i = 0; i < count && !result->has_warning; i++) {
            result->warning = warnings[i];
            result->has_warning =
                warnings[i].kind != PDD_WARNING_ATOL || warnings[i].state < self->equation.n;
        }
        pdd_extended_origin(&self->equation, &result->warning.state, &result->warning.delay);
        pdd_lyapunov_estimate(result, begin, self->equation.options.rtol);
    }
    return status;
}

static pdd_status start(tracker *self, double measured) {
    pdd_extended *equation = &self->equation;
    const size_t width = equation->problem.state_count;
    self->samples = equation->window > 0 ? BASE_SAMPLES + SAMPLES_PER_EXPONENT * self->count : 1;
    if (equation->window == 0 && self->count > equation->n) {
        return fail(self->error, PDD_UNSUPPORTED,
                    "without a delay it has only as many exponents as states");
    }
    self->times = pdd_array_new(
        self->samples * (width + 1) + self->count * self->count + width * width, sizeof(double));
    if (!self->times) {
        return fail(self->error, PDD_NO_MEMORY, NULL);
    }
    self->columns = self->times + self->samples;
    self->inverse = self->columns + self->samples * width;
    self->matrix = self->inverse + self->count * self->count;
    equation->options.max_step =
        fmin(equation->options.max_step, measured / (PDD_LYAPUNOV_BATCHES * LEAST_STEPS_PER_BATCH));
    return pdd_run_start(&equation->problem, &equation->options, &self->run, self->error);
}

static pdd_status validate(const pdd_problem *problem, const pdd_lyapunov *result,
                           pdd_error *error) {
    if (result->count == 0 || result->count > PDD_LYAPUNOV_MAX_COUNT ||
        !(result->transient >= 0 && result->transient < problem->finish - problem->start)) {
        return fail(error, PDD_BAD_ARGUMENT, "the count or the transient is out of range");
    }
    if (problem->state_count * (result->count + 1) > PDD_LYAPUNOV_MAX_WIDTH) {
        return fail(error, PDD_UNSUPPORTED, "its states times (count + 1) are more than 2000");
    }
    for (size_t i = 0; problem->order && i < problem->state_count; i++) {
        if (problem->order[i] < 1) {
            return fail(error, PDD_UNSUPPORTED, "it has a fractional order");
        }
    }
    for (size_t e = 0; e < problem->event_count; e++) {
        if (problem->events[e].apply.call) {
            fail(error, PDD_UNSUPPORTED, "an event changes its state or its parameters");
            error->event = e;
            return PDD_UNSUPPORTED;
        }
    }
    for (size_t k = 0; k < problem->delay_count; k++) {
        const pdd_delay *delay = &problem->delays[k];
        if (!delay->kernel && delay->derivative && delay->moving_lag.call) {
            fail(error, PDD_UNSUPPORTED, "the lag of a derivative is a function");
            error->delay = k;
            return PDD_UNSUPPORTED;
        }
    }
    return PDD_OK;
}

static pdd_status track(const pdd_problem *problem, const pdd_options *options,
                        pdd_lyapunov *result, pdd_error *error) {
    result->has_warning = false;
    result->warning = (pdd_warning){.state = PDD_NO_INDEX, .delay = PDD_NO_INDEX};
    tracker self = {.error = error, .count = result->count, .steps = 1};
    pdd_cut_problem cut;
    pdd_status status = pdd_cut_problem_init(&cut, problem, options);
    result->tail_rate = cut.tail_rate;
    if (status == PDD_OK) {
        status = pdd_extended_init(&self.equation, &cut.problem, options, result->count);
    }
    if (status == PDD_OK) {
        status = pdd_jump_check_init(&self.jumps, problem);
    }
    if (status == PDD_OK) {
        status = start(&self, problem->finish - problem->start - result->transient);
    }
    if (status == PDD_OK) {
        status = run_batches(&self, result);
    }
    error->status = status;
    pdd_extended_origin(&self.equation, &error->state, &error->delay);
    if (self.run) {
        pdd_solution_free(pdd_run_finish(self.run));
    }
    free(self.times);
    pdd_jump_check_release(&self.jumps);
    pdd_extended_release(&self.equation);
    pdd_cut_problem_release(&cut);
    return status;
}

/* Solves up to `restart` without disturbances, and starts them there. */
static pdd_status track_from(double restart, const pdd_problem *problem, const pdd_options *options,
                             pdd_lyapunov *result, pdd_error *error) {
    pdd_problem part = *problem;
    pdd_options plain = *options;
    plain.at = NULL;
    plain.at_count = 0;
    part.finish = restart;
    pdd_solution *solution = NULL;
    pdd_status status = pdd_solve(&part, &plain, &solution, error);
    if (status == PDD_OK && pdd_solution_end(solution) < restart) {
        status = fail(error, PDD_UNSUPPORTED, STOPPED);
        error->t = pdd_solution_end(solution);
    }
    if (status == PDD_OK) {
        const double transient = result->transient;
        part.start = restart;
        part.finish = problem->finish;
        part.previous = solution;
        part.constant_history = part.initial = NULL;
        part.history = (pdd_function){0};
        result->transient -= restart - problem->start;
        status = track(&part, options, result, error);
        result->transient = transient;
    }
    if (solution) {
        pdd_solution_free(solution);
    }
    return status;
}

pdd_status pdd_lyapunov_exponents(const pdd_problem *problem, const pdd_options *options,
                                  pdd_lyapunov *result, pdd_error *error) {
    *error = pdd_validate(problem, options);
    if (error->status != PDD_OK || validate(problem, result, error) != PDD_OK) {
        return error->status;
    }
    pdd_status status = track(problem, options, result, error);
    /* A history on which the model's slope is 0 wipes out disturbances that the attractor keeps. */
    const double measured = problem->start + result->transient;
    if (status == PDD_UNSUPPORTED && error->detail == VANISHED && error->t < measured) {
        status = track_from((error->t + measured) / 2, problem, options, result, error);
    } else if (status == PDD_UNSUPPORTED && error->detail == VANISHED) {
        error->detail = VANISHED_LATE;
    }
    return status;
}
