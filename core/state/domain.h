/* A quantity that is truly 0 or just above can come out just below, where its root or logarithm is
 * NaN. No smaller step cures that once the value is in the history. So a function that is not
 * finite is tried again with such values lifted, as far as the tolerance allows. */
#ifndef POLYDDE_DOMAIN_H
#define POLYDDE_DOMAIN_H

#include "base/minmax.h"
#include "state/term.h"

typedef struct pdd_domain {
    const pdd_term_context *context;
    const pdd_delay *delays;
    size_t delay_count;
    const double *peak; /* Each state's greatest magnitude so far. */
    double *y;          /* The lifted copies. */
    double *z;
    struct pdd_guarded_function *guards;
} pdd_domain;

/* Also wraps each delay's `of` in the second try. */
pdd_status pdd_domain_init(pdd_domain *domain, const pdd_term_context *context, pdd_delay *delays,
                           size_t delay_count);
void pdd_domain_release(pdd_domain *domain);

/* The function without its second try, if it has one. */
pdd_function pdd_domain_unwrap(pdd_function function);

/* Fills domain->y and domain->z. False if no value was slightly negative. */
bool pdd_domain_lift(pdd_domain *domain, const double *y, const double *z);

/* Without a branch for each value, which is faster for a vector that is not short. */
enum { PDD_SHORT_VECTOR = 16 };
bool pdd_all_finite(const double *values, size_t count);

static inline size_t pdd_first_not_finite(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(values[i])) {
            return i;
        }
    }
    return PDD_NO_INDEX;
}

#endif
