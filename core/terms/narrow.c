#include "terms/narrow.h"

#include "state/domain.h"

bool pdd_narrow_find(const pdd_term_context *context, pdd_function function, double t,
                     pdd_narrow *narrow) {
    return context->narrow && context->narrow(pdd_domain_unwrap(function), t, narrow);
}

bool pdd_narrow_state(const pdd_term_context *context, pdd_function function, double t,
                      size_t piece, double state_time, double *y, pdd_narrow *narrow) {
    pdd_history *history = context->history;
    if (!pdd_narrow_find(context, function, t, narrow)) {
        return false;
    }
    for (size_t k = 0; k < narrow->count; k++) {
        y[narrow->states[k]] = pdd_history_component(history, piece, narrow->states[k], state_time);
    }
    pdd_history_note_read(history, piece);
    return true;
}

bool pdd_narrow_read(const pdd_term_context *context, pdd_function function, double t, size_t piece,
                     double state_time, double *y, double *out) {
    pdd_narrow narrow;
    return pdd_narrow_state(context, function, t, piece, state_time, y, &narrow) &&
           pdd_narrow_call(&narrow, t, y, out);
}
