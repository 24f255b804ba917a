/* Pulch's system for the moments of a polynomial kernel. */
#ifndef POLYDDE_MOMENT_TERM_H
#define POLYDDE_MOMENT_TERM_H

#include "terms/distributed/term_support.h"

pdd_status pdd_moment_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                  size_t index, pdd_term **list);

#endif
