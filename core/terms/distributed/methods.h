/* Chooses a method for each distributed delay. */
#ifndef POLYDDE_METHODS_H
#define POLYDDE_METHODS_H

#include "state/term.h"

/* Creates terms for all the delays that have a kernel (delay i gives z[i]) and puts them in front
 * of *list, also when it fails. `delays` outlives the terms. */
pdd_status pdd_distributed_terms_create(const pdd_term_context *context, const pdd_delay *delays,
                                        size_t delay_count, pdd_term **list);

#endif
