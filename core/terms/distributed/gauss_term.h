/* The kernel's Gauss rule. */
#ifndef POLYDDE_GAUSS_TERM_H
#define POLYDDE_GAUSS_TERM_H

#include "terms/distributed/term_support.h"

pdd_status pdd_gauss_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 size_t index, pdd_term **list);

#endif
