/* Linear chains, for `count` delays of one kind that share an Erlang kernel. */
#ifndef POLYDDE_CHAIN_TERM_H
#define POLYDDE_CHAIN_TERM_H

#include "terms/distributed/term_support.h"

pdd_status pdd_chain_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 const size_t *indices, size_t count, pdd_term **list);

#endif
