/* A kernel's mean and its Gauss rules: from a known recurrence, or by discretising the measure
 * (Gautschi, Orthogonal Polynomials: Computation and Approximation, 2004, section 2.2). */
#include <math.h>
#include <stdlib.h>

#include "kernel/spans.h"
#include "quadrature/gauss.h"
#include "quadrature/legendre.h"

/* A smaller density may have lost digits to underflow inside its formula. */
static const double LEAST_ACCURATE_DENSITY = 1e-270;

/* A tail has underflowed, rather than been cut, if the root of its last mass is below this. */
static const double UNDERFLOWED_AMPLITUDE = 1e-100;

/* The share of the last orthonormal polynomial's norm that a lost tail may hold. */
static const double NEGLIGIBLE_TAIL_WEIGHT = 1e-12;

/* With this many more nodes than the rule, a span's rule is exact for it times the density. */
enum { EXTRA_NODES = PDD_SPAN_NODES / 2 + 4 };

typedef struct first_moment {
    double end;
    double sum;
    double mass; /* By the same rule, so that the rounding of the lags cancels in the mean. */
} first_moment;

typedef struct discretisation {
    const pdd_kernel *kernel;
    pdd_recurrence recurrence;
    pdd_rule rule;
    double end;
    double last_above_min; /* The last point known well, */
    double last_density;   /* and the density there. */
} discretisation;

static bool has_recurrence(const pdd_kernel *kernel) {
    return kernel->family->recurrence && !kernel->is_cut;
}

static bool add_to_first_moment(void *context, const pdd_span *span) {
    first_moment *moment = context;
    const pdd_rule rule = pdd_legendre_rule(PDD_SPAN_NODES);
    const double width = span->panel.to - span->panel.from;
    if (span->above_min[0] > moment->end) {
        return false;
    }
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        const double mass = width * rule.weights[j] * span->density[j];
        moment->sum += mass * span->above_min[j];
        moment->mass += mass;
    }
    return true;
}

double pdd_kernel_mean(const pdd_kernel *kernel) {
    if (kernel->tail_power <= 1) {
        return INFINITY;
    }
    if (has_recurrence(kernel)) {
        double alpha = 0;
        double beta = 0;
        kernel->family->recurrence(kernel, (pdd_recurrence){1, &alpha, &beta});
        return kernel->min + kernel->unit * alpha;
    }
    first_moment moment = {.end = pdd_kernel_power_tail(kernel)};
    pdd_kernel_walk(kernel, (pdd_span_walk){add_to_first_moment, &moment, INFINITY});
    if (isfinite(moment.end)) {
        const double tail = pdd_kernel_tail(kernel, kernel->min + moment.end);
        moment.sum += tail * moment.end * kernel->tail_power / (kernel->tail_power - 1);
        moment.mass += tail;
    }
    return kernel->min + moment.sum / moment.mass;
}

static void add_point(discretisation *self, double above_min, double mass) {
    if (mass / self->kernel->mass > 0) {
        pdd_recurrence_add_point(self->recurrence, above_min / self->kernel->unit,
                                 mass / self->kernel->mass);
    }
}

static bool add_span(void *context, const pdd_span *span) {
    discretisation *self = context;
    const pdd_panel *panel = &span->panel;
    const double width = panel->to - panel->from;
    if (span->above_min[0] > self->end) {
        return false;
    }
    for (size_t j = 0; j < self->rule.count; j++) {
        const double distance = panel->from + width * self->rule.nodes[j];
        const double density =
            panel->lumped ? span->density[0] : pdd_panel_pdf(self->kernel, panel, distance);
        const double above_min = pdd_panel_above_min(self->kernel, panel, distance);
        add_point(self, above_min, width * self->rule.weights[j] * density);
        if (fabs(density) > LEAST_ACCURATE_DENSITY && above_min < self->kernel->trusted) {
            self->last_above_min = above_min;
            self->last_density = fabs(density / self->kernel->mass);
        }
    }
    return true;
}

/* A pure power's own Gauss rule stands for it exactly. `work` holds four times `count`. */
static pdd_status add_power_tail(discretisation *self, double *work) {
    const size_t count = self->recurrence.count;
    double *nodes = work + 2 * count;
    double *weights = work + 3 * count;
    pdd_recurrence_pareto((pdd_recurrence){count, work, work + count}, self->kernel->tail_power);
    const pdd_status status = pdd_gauss_from_recurrence(count, work, work + count, nodes, weights);
    const double tail = pdd_kernel_tail(self->kernel, self->kernel->min + self->end);
    for (size_t j = 0; j < count && status == PDD_OK; j++) {
        add_point(self, self->end * (1 + nodes[j]), tail * weights[j]);
    }
    return status;
}

/* Whether the rule depends on a tail that has underflowed or is only roughly known: the orthonormal
 * polynomials then still carry weight where that tail begins. */
static bool depends_on_lost_tail(const discretisation *self) {
    const double x = self->last_above_min / self->kernel->unit;
    const double *beta = self->recurrence.beta;
    double previous = 0;
    double current = sqrt(self->last_density * self->last_above_min);
    if (current > UNDERFLOWED_AMPLITUDE && isinf(self->kernel->trusted)) {
        return false;
    }
    for (size_t k = 0; k + 1 < self->recurrence.count; k++) {
        const double next = (x - self->recurrence.alpha[k]) * current - sqrt(beta[k]) * previous;
        previous = current;
        current = next / sqrt(beta[k + 1]);
    }
    return !(current * current * x / self->recurrence.alpha[self->recurrence.count - 1] <
             NEGLIGIBLE_TAIL_WEIGHT);
}

static pdd_status discretise(const pdd_kernel *kernel, pdd_recurrence recurrence) {
    const size_t count = recurrence.count + EXTRA_NODES;
    double *work = malloc(4 * count * sizeof *work);
    if (!work) {
        return PDD_NO_MEMORY;
    }
    discretisation self = {kernel, recurrence, pdd_legendre_rule(count),
                           .end = pdd_kernel_power_tail(kernel)};
    pdd_status status = PDD_OK;
    if (self.rule.count < count) {
        self.rule = (pdd_rule){count, work, work + count};
        status = pdd_gauss_jacobi(count, 0, 0, work, work + count);
    }
    if (status == PDD_OK) {
        pdd_kernel_walk(kernel, (pdd_span_walk){add_span, &self, INFINITY});
        if (isfinite(self.end)) {
            status = add_power_tail(&self, work);
        } else if (depends_on_lost_tail(&self)) {
            status = PDD_NOT_FINITE;
        }
    }
    free(work);
    return status;
}

static pdd_status make_rule(const pdd_kernel *kernel, size_t count, double *nodes,
                            double *weights) {
    double *terms = calloc(2 * count, sizeof *terms);
    if (!terms) {
        return PDD_NO_MEMORY;
    }
    const pdd_recurrence recurrence = {count, terms, terms + count};
    pdd_status status = PDD_OK;
    if (has_recurrence(kernel)) {
        kernel->family->recurrence(kernel, recurrence);
    } else {
        status = discretise(kernel, recurrence);
    }
    if (status == PDD_OK) {
        recurrence.beta[0] = 1;
        status = pdd_gauss_from_recurrence(count, terms, terms + count, nodes, weights);
    }
    for (size_t j = 0; j < count && status == PDD_OK; j++) {
        nodes[j] = fmin(kernel->min + kernel->unit * fmax(nodes[j], 0), kernel->max);
        weights[j] *= kernel->mass;
        status = isfinite(nodes[j] + weights[j]) ? PDD_OK : PDD_NOT_FINITE;
    }
    free(terms);
    return status;
}

pdd_status pdd_kernel_gauss(const pdd_kernel *kernel, size_t count, double *nodes, double *weights,
                            pdd_error *error) {
    if (count < 1 || count > PDD_KERNEL_MAX_NODES) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "a Gauss rule has 1 to 1000 nodes");
    }
    if (kernel->changes_sign || kernel->mass == 0) {
        return pdd_kernel_refuse(error, PDD_UNSUPPORTED,
                                 "a density that changes sign, or is 0, has no Gauss rule");
    }
    if (kernel->tail_power <= (double)(2 * count - 1)) {
        return pdd_kernel_refuse_at(error, PDD_DIVERGES,
                                    "a Gauss rule of m nodes needs the moments up to order 2m - 1, "
                                    "and the kernel's tail is too heavy; use fewer nodes, or max",
                                    NAN, kernel->tail_power);
    }
    const pdd_status status = make_rule(kernel, count, nodes, weights);
    if (status == PDD_OK) {
        return status;
    }
    if (status == PDD_NO_MEMORY) {
        return pdd_kernel_refuse(error, status, NULL);
    }
    return pdd_kernel_refuse(error, PDD_NO_CONVERGENCE,
                             "the kernel's Gauss rule of this many nodes is beyond the range of "
                             "floating-point numbers; use fewer nodes");
}
