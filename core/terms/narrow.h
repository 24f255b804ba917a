/* Calling an `of` or a lag with only the states that it reads. With such a function in every cell
 * of a large model, the whole state for each would make the cost quadratic. */
#ifndef POLYDDE_NARROW_H
#define POLYDDE_NARROW_H

#include "polydde/internal/structure.h"
#include "state/term.h"

/* Up to this many states for each function, it is as fast to interpolate them all. */
enum { PDD_FEW_STATES = 16 };

/* Whether it is worth trying for so many functions that could share one whole state. */
static inline bool pdd_narrowing_pays(const pdd_history *history, size_t functions) {
    return history->state_count > PDD_FEW_STATES * functions;
}

/* False if it is not known which states the function reads at t. */
bool pdd_narrow_find(const pdd_term_context *context, pdd_function function, double t,
                     pdd_narrow *narrow);

/* False if the function must be called in the usual way, which also handles every failure. */
static inline bool pdd_narrow_call(const pdd_narrow *narrow, double t, const double *y,
                                   double *out) {
    return narrow->function.call(narrow->function.context, t, y, NULL, out) == PDD_OK &&
           isfinite(*out);
}

/* As pdd_narrow_find, and sets those entries of y to what a piece has at `state_time`. */
bool pdd_narrow_state(const pdd_term_context *context, pdd_function function, double t,
                      size_t piece, double state_time, double *y, pdd_narrow *narrow);

/* That, and then pdd_narrow_call. */
bool pdd_narrow_read(const pdd_term_context *context, pdd_function function, double t, size_t piece,
                     double state_time, double *y, double *out);

#endif
