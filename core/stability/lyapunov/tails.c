#include "stability/lyapunov/tails.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "kernel/shape.h"

/* The mass that is cut off, over rtol. */
static const double CUT_MASS = 1e-6;
/* The solver follows a tail to about TAIL_MASS. A disturbance that decays was larger in the past,
 * and is trusted while neither that tail nor the farthest that is read would add TAIL_EFFECT of it.
 */
static const double TAIL_MASS = 1e-8;
static const double TAIL_EFFECT = 1e-3;

static pdd_status density(void *context, double tau, double *value) {
    *value = pdd_kernel_pdf(context, tau);
    return PDD_OK;
}

static pdd_kernel *cut(const pdd_kernel *kernel, double mass, double span) {
    const pdd_kernel_recipe recipe = {.family = PDD_KERNEL_DENSITY,
                                      .min = pdd_kernel_min(kernel),
                                      .max = pdd_kernel_horizon(kernel, mass),
                                      .pdf = {density, (void *)kernel},
                                      .as_written = true};
    pdd_kernel *made = NULL;
    pdd_error error;
    if (recipe.max < span && pdd_kernel_create(&recipe, &made, &error) == PDD_OK &&
        !(fabs(pdd_kernel_mass(made) / pdd_kernel_mass(kernel) - 1) < TAIL_MASS)) {
        pdd_kernel_free(made);
        made = NULL;
    }
    return made;
}

static double trusted_rate(const pdd_kernel *kernel, double lag) {
    return fmin(log(fabs(pdd_kernel_tail(kernel, lag)) / TAIL_EFFECT) / lag, 0);
}

pdd_status pdd_cut_problem_init(pdd_cut_problem *self, const pdd_problem *problem,
                                const pdd_options *options) {
    const size_t count = problem->delay_count;
    *self = (pdd_cut_problem){.problem = *problem, .tail_rate = -INFINITY};
    self->problem.delays = self->delays = pdd_array_copy(problem->delays, count, sizeof(pdd_delay));
    self->kernels = (pdd_kernel **)pdd_array_new(count, sizeof(pdd_kernel *));
    if (!self->delays || !self->kernels) {
        return PDD_NO_MEMORY;
    }
    for (size_t k = 0; k < count; k++) {
        const pdd_kernel *kernel = problem->delays[k].kernel;
        if (!kernel || isfinite(pdd_kernel_max(kernel))) {
            continue;
        }
        if (k > 0 && kernel == problem->delays[k - 1].kernel) {
            self->delays[k].kernel = self->delays[k - 1].kernel;
        } else if (options->method == PDD_METHOD_AUTO) {
            const double mass = fmin(CUT_MASS * options->rtol, TAIL_MASS / 100);
            self->kernels[k] = cut(kernel, mass, problem->finish - problem->start);
            self->delays[k].kernel = self->kernels[k] ? self->kernels[k] : kernel;
        }
        const double farthest =
            fmin(pdd_kernel_max(self->delays[k].kernel), problem->finish - problem->start);
        const double rate = fmax(trusted_rate(kernel, pdd_kernel_horizon(kernel, TAIL_MASS)),
                                 trusted_rate(kernel, farthest));
        self->tail_rate = fmax(self->tail_rate, rate);
    }
    return PDD_OK;
}

void pdd_cut_problem_release(pdd_cut_problem *self) {
    for (size_t k = 0; self->kernels && k < self->problem.delay_count; k++) {
        pdd_kernel_free(self->kernels[k]);
    }
    free((void *)self->kernels);
    free(self->delays);
}
