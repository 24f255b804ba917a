#include "state/domain.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "base/wide.h"

/* How many tolerances below 0 a value may lie and still be taken for 0. */
static const double SLACK = 10;

/* A state can reach 0 in a finite time, as in x' = -sqrt(x), and no relative tolerance covers that
 * step. It may overshoot by rtol times this part of its peak. */
static const double EXTINCT = 1e-3;

/* Delays with one function keep one context, by which terms share work. The search is bounded. */
enum { GUARDS_SEARCHED = 64 };

typedef struct pdd_guarded_function {
    pdd_function inner;
    pdd_domain *domain;
} guarded_function;

/* To the least positive number, at which x log x is finite too. */
static bool lift(double value, double tolerance, double *lifted) {
    const bool slightly_negative = value < 0 && value >= -SLACK * tolerance;
    *lifted = slightly_negative ? DBL_MIN : value;
    return slightly_negative;
}

/* An interpolant's error is relative to its step's greater end, not to the value read. */
static double past_tolerance(const pdd_domain *domain, size_t state) {
    return domain->context->atol[state] + domain->context->rtol * domain->peak[state];
}

static double present_tolerance(const pdd_domain *domain, size_t state) {
    return domain->context->atol[state] + EXTINCT * domain->context->rtol * domain->peak[state];
}

static pdd_status call_guarded(void *context, double t, const double *y, const double *z,
                               double *out) {
    const guarded_function *guard = context;
    const pdd_status status = guard->inner.call(guard->inner.context, t, y, z, out);
    if (status == PDD_OK ? isfinite(*out) : status != PDD_NOT_FINITE) {
        return status;
    }
    pdd_domain *domain = guard->domain;
    bool lifted = false;
    for (size_t i = 0; i < domain->context->history->state_count; i++) {
        lifted |= lift(y[i], past_tolerance(domain, i), &domain->y[i]);
    }
    return lifted ? guard->inner.call(guard->inner.context, t, domain->y, z, out) : status;
}

static pdd_function guard_function(pdd_domain *domain, size_t *used, pdd_function function) {
    for (size_t back = 1; back <= *used && back <= GUARDS_SEARCHED; back++) {
        guarded_function *known = &domain->guards[*used - back];
        if (known->inner.call == function.call && known->inner.context == function.context) {
            return (pdd_function){call_guarded, known};
        }
    }
    domain->guards[*used] = (guarded_function){function, domain};
    return (pdd_function){call_guarded, &domain->guards[(*used)++]};
}

pdd_status pdd_domain_init(pdd_domain *domain, const pdd_term_context *context, pdd_delay *delays,
                           size_t delay_count) {
    const size_t n = context->history->state_count;
    *domain = (pdd_domain){.context = context, .delays = delays, .delay_count = delay_count};
    domain->y = pdd_array_new(n + delay_count, sizeof(double));
    size_t functions = 0;
    for (size_t i = 0; i < delay_count; i++) {
        functions += delays[i].of.call != NULL;
    }
    domain->guards = pdd_array_new(functions, sizeof *domain->guards);
    if (!domain->y || !domain->guards) {
        return PDD_NO_MEMORY;
    }
    domain->z = domain->y + n;
    size_t used = 0;
    for (size_t i = 0; i < delay_count; i++) {
        if (delays[i].of.call) {
            delays[i].of = guard_function(domain, &used, delays[i].of);
        }
    }
    return PDD_OK;
}

void pdd_domain_release(pdd_domain *domain) {
    free(domain->y);
    free(domain->guards);
}

pdd_function pdd_domain_unwrap(pdd_function function) {
    return function.call == call_guarded ? ((const guarded_function *)function.context)->inner
                                         : function;
}

bool pdd_domain_lift(pdd_domain *domain, const double *y, const double *z) {
    bool lifted = false;
    double finest = INFINITY;
    for (size_t i = 0; i < domain->context->history->state_count; i++) {
        lifted |= lift(y[i], present_tolerance(domain, i), &domain->y[i]);
        finest = pdd_min(finest, past_tolerance(domain, i));
    }
    for (size_t i = 0; i < domain->delay_count; i++) {
        const pdd_delay *delay = &domain->delays[i];
        const double tolerance = delay->of.call ? finest : past_tolerance(domain, delay->state);
        lifted |= lift(z[i], tolerance, &domain->z[i]);
    }
    return lifted;
}

PDD_WIDE bool pdd_all_finite(const double *values, size_t count) {
    uint64_t faults = 0;
    for (size_t i = 0; i < count; i++) {
        faults |= fabs(values[i]) <= DBL_MAX ? 0 : UINT64_MAX;
    }
    return faults == 0;
}
