/* Sliding windows, for `count` delays that average the same signal; or, if they
 * `are_channels`, direct sums for delays of one kind that share a kernel. */
#ifndef POLYDDE_SLIDING_TERM_H
#define POLYDDE_SLIDING_TERM_H

#include "terms/distributed/term_support.h"

pdd_status pdd_sliding_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                   const size_t *indices, size_t count, bool are_channels,
                                   pdd_term **list);

#endif
