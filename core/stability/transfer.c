#include "stability/transfer.h"

#include <math.h>

#include "kernel/spans.h"
#include "quadrature/gauss.h"

/* A pole of higher order overflows on any small circle around it. */
enum { MAX_POLE_ORDER = 30, UNBOUNDED_NODES = 8, PANEL_SAMPLES = 16 };

/* The mass of a kernel that lies beyond its reach. */
static const double BEYOND_REACH = 0.05;
/* A tabulated transform is used up to this share of its abscissa. Nearer, exp(-s tau) magnifies the
 * error of the table's tail into false roots. */
static const double TRUSTED_ABSCISSA = 0.7;
/* A variation that is summed over samples of a panel misses a little of each peak. */
static const double SAMPLING_MARGIN = 1.25;

pdd_transfer pdd_transfer_make(size_t delay, const pdd_kernel *kernel, double lag) {
    pdd_transfer transfer = {.delay = delay, .lag = lag, .reach = lag};
    if (kernel) {
        transfer.lag = pdd_kernel_min(kernel);
        transfer.reach = fmin(pdd_kernel_horizon(kernel, BEYOND_REACH), 1e100);
        if (!pdd_kernel_is_gamma(kernel, &transfer.shape, &transfer.rate)) {
            transfer.kernel = kernel;
            transfer.shape = 0;
        }
    }
    return transfer;
}

static bool count_span(void *context, const pdd_span *span) {
    (void)span;
    *(double *)context += 1;
    return true;
}

double pdd_transfer_cost(const pdd_transfer *transfer) {
    double spans = (double)transfer->table.count;
    if (transfer->kernel && spans == 0) {
        pdd_kernel_walk(transfer->kernel, (pdd_span_walk){count_span, &spans, INFINITY});
    }
    return 50 + 4000 * spans;
}

pdd_status pdd_transfer_at(const pdd_transfer *transfer, double complex s, double complex *value,
                           double complex *slope) {
    if (pdd_laplace_table_at(&transfer->table, s, value, slope)) {
        return PDD_OK;
    }
    if (transfer->kernel) {
        double parts[4] = {0};
        const pdd_status status = pdd_kernel_laplace(
            transfer->kernel, (const double[]){creal(s), cimag(s)}, parts, parts + 2);
        *value = parts[0] + I * parts[1];
        *slope = parts[2] + I * parts[3];
        return status;
    }
    double complex exponent = -s * transfer->lag;
    double complex growth = -transfer->lag;
    if (transfer->shape > 0) {
        exponent -= transfer->shape * clog((transfer->rate + s) / transfer->rate);
        growth -= transfer->shape / (transfer->rate + s);
    }
    *value = cexp(exponent);
    *slope = growth * *value;
    return PDD_OK;
}

bool pdd_transfer_has_pole(const pdd_transfer *transfer) {
    return transfer->shape > 0 && transfer->shape <= MAX_POLE_ORDER &&
           transfer->shape == floor(transfer->shape);
}

double pdd_transfer_limit(const pdd_transfer *transfer) {
    if (transfer->kernel) {
        return TRUSTED_ABSCISSA * pdd_kernel_abscissa(transfer->kernel);
    }
    return transfer->shape > 0 && !pdd_transfer_has_pole(transfer) ? -transfer->rate : -INFINITY;
}

/* Twice a midpoint estimate of the integral of |g(tau)| exp(-re tau). */
static double bound_signed(const pdd_kernel *kernel, double re) {
    double sum = 0;
    for (pdd_panel panel = {0}; pdd_kernel_next_panel(kernel, &panel);) {
        const double width = (panel.to - panel.from) / PANEL_SAMPLES;
        for (int i = 0; i < PANEL_SAMPLES; i++) {
            const double distance = panel.from + (i + 0.5) * width;
            const double mass = panel.lumped ? panel.mass / PANEL_SAMPLES
                                             : width * pdd_panel_pdf(kernel, &panel, distance);
            sum += exp(log(fabs(mass)) - re * pdd_panel_lag(kernel, &panel, distance));
        }
    }
    return 2 * sum;
}

double pdd_transfer_bound(const pdd_transfer *transfer, double re, double im) {
    if (!transfer->kernel) {
        const double distance = hypot(fmax(transfer->rate + re, 0), im);
        const double decay = transfer->shape > 0 ? log(distance / transfer->rate) : 0;
        return exp(-re * transfer->lag - transfer->shape * decay);
    }
    if (pdd_kernel_changes_sign(transfer->kernel)) {
        return bound_signed(transfer->kernel, re);
    }
    double complex value = 0;
    double complex slope = 0;
    return pdd_transfer_at(transfer, re, &value, &slope) == PDD_OK ? cabs(value) : INFINITY;
}

/* h = g(tau) exp(-re tau), cut off at a height. Integration by parts bounds the transform of the
 * part below by its total variation over |Im s|, and the part above has at most its own mass. */
typedef struct clipped {
    double height;
    double last;
    double variation;
    double excess;
} clipped;

static void add_sample(clipped *self, double value, double width) {
    const double below = copysign(fmin(fabs(value), self->height), value);
    self->variation += fabs(below - self->last);
    self->excess += width * fabs(value - below);
    self->last = below;
}

static void add_panel(clipped *self, const pdd_kernel *kernel, const pdd_panel *panel, double re) {
    if (panel->lumped) {
        self->excess += fabs(panel->mass) * exp(-re * pdd_panel_lag(kernel, panel, panel->from));
        return;
    }
    const double width = (panel->to - panel->from) / PANEL_SAMPLES;
    for (int i = 0; i <= PANEL_SAMPLES; i++) {
        const double distance = panel->from + (panel->below_max ? PANEL_SAMPLES - i : i) * width;
        const double density = pdd_panel_pdf(kernel, panel, fmin(distance, panel->to));
        const double size = exp(log(fabs(density)) - re * pdd_panel_lag(kernel, panel, distance));
        add_sample(self, copysign(size, density), width);
    }
}

double pdd_transfer_falling_bound(const pdd_transfer *transfer, double re, double im) {
    double bound = pdd_transfer_bound(transfer, re, im);
    /* The second height is for a singular density: both of its terms then fall as im grows. */
    const double heights[] = {INFINITY, bound * sqrt(im / transfer->reach)};
    for (size_t i = 0; i < 2 && transfer->kernel && im > 0; i++) {
        clipped parts = {.height = heights[i]};
        for (pdd_panel panel = {0}; pdd_kernel_next_panel(transfer->kernel, &panel);) {
            add_panel(&parts, transfer->kernel, &panel, re);
        }
        add_sample(&parts, 0, 0);
        bound = fmin(bound, SAMPLING_MARGIN * (parts.excess + parts.variation / im));
    }
    return bound;
}

size_t pdd_transfer_rule(const pdd_transfer *transfer, double *lags, double *weights) {
    const pdd_kernel *kernel = transfer->kernel;
    if (transfer->shape > 0) {
        const pdd_status status =
            pdd_gauss_laguerre(UNBOUNDED_NODES, transfer->shape - 1, lags, weights);
        for (size_t i = 0; i < UNBOUNDED_NODES && status == PDD_OK; i++) {
            lags[i] = transfer->lag + lags[i] / transfer->rate;
        }
        return status == PDD_OK ? UNBOUNDED_NODES : 0;
    }
    if (!kernel) {
        lags[0] = transfer->lag;
        weights[0] = 1;
        return 1;
    }
    const size_t count = isfinite(pdd_kernel_max(kernel)) ? PDD_TRANSFER_NODES : UNBOUNDED_NODES;
    pdd_error error;
    return pdd_kernel_gauss(kernel, count, lags, weights, &error) == PDD_OK ? count : 0;
}
