/* Sliding windows, for `count` delays that average the same signal. */
#ifndef POLYDDE_SLIDING_TERM_H
#define POLYDDE_SLIDING_TERM_H

#include "terms/distributed/term_support.h"

pdd_status pdd_sliding_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                   const size_t *indices, size_t count, pdd_term **list);

#endif
