/* The ways to evaluate a distributed delay. Each constructor puts its term in front of *list, also
 * when it then fails. */
#ifndef POLYDDE_METHODS_H
#define POLYDDE_METHODS_H

#include "state/term.h"
#include "terms/distributed/spline.h"

enum { PDD_LONGEST_CHAIN = 1000 };

/* Sliding windows, for `count` delays that average the same signal. */
pdd_status pdd_sliding_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                   const size_t *indices, size_t count, pdd_term **list);

/* The linear chain of an Erlang kernel. */
pdd_status pdd_chain_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 size_t index, pdd_term **list);

/* Pulch's system for the moments of a polynomial kernel. */
pdd_status pdd_moment_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                  size_t index, pdd_term **list);

/* The kernel's Gauss rule. */
pdd_status pdd_gauss_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 size_t index, pdd_term **list);

/* A zeroed term of `size` bytes, put in front of *list; NULL without memory. */
void *pdd_term_prepend(size_t size, const pdd_term_type *type, const pdd_term_context *context,
                       pdd_term **list);

/* The auxiliary states at t, from a history that was kept whole; `initial` before any step. */
double pdd_term_auxiliary(const pdd_term *term, size_t which, double t, const double *initial);

#endif
