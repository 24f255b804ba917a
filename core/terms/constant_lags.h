/* The terms that serve every delay with a constant lag. */
#ifndef POLYDDE_CONSTANT_LAGS_H
#define POLYDDE_CONSTANT_LAGS_H

#include "state/term.h"

/* Puts them in front of *list, also when it fails; nothing if no lag is constant. */
pdd_status pdd_constant_lags_create(const pdd_term_context *context, const pdd_delay *delays,
                                    size_t delay_count, pdd_term **list);

#endif
