/* What the terms of distributed delays share. Each constructor puts its term in front of *list,
 * also when it then fails. */
#ifndef POLYDDE_TERM_SUPPORT_H
#define POLYDDE_TERM_SUPPORT_H

#include "state/term.h"

/* A zeroed term of `size` bytes, put in front of *list; NULL without memory. */
void *pdd_term_prepend(size_t size, const pdd_term_type *type, const pdd_term_context *context,
                       pdd_term **list);

/* The auxiliary states at t, from a history that was kept whole; `initial` before any step. */
double pdd_term_auxiliary(const pdd_term *term, size_t which, double t, const double *initial);

#endif
