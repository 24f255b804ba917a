#include "terms/distributed/term_support.h"

#include <stdlib.h>

void *pdd_term_prepend(size_t size, const pdd_term_type *type, const pdd_term_context *context,
                       pdd_term **list) {
    pdd_term *term = calloc(1, size);
    if (term) {
        *term = (pdd_term){.type = type, .context = context, .next = *list};
        *list = term;
    }
    return term;
}

double pdd_term_auxiliary(const pdd_term *term, size_t which, double t, const double *initial) {
    const pdd_history *history = term->context->history;
    if (history->count == 0) {
        return initial[which];
    }
    const size_t piece = t < history->end ? pdd_history_find(history, t, 0) : history->count - 1;
    const double theta = (t - history->pieces[piece].from) * history->pieces[piece].inverse_length;
    return pdd_piece_value(pdd_history_polynomial(history, piece, term->auxiliary_offset + which),
                           theta);
}
