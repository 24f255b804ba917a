/* Finding a jump that the model did not declare. */
#ifndef POLYDDE_JUMP_SEARCH_H
#define POLYDDE_JUMP_SEARCH_H

#include "state/term.h"

/* Sets *jump if the initial function jumps between two times. `work` holds three states. */
pdd_status pdd_find_initial_jump(const pdd_term_context *context, double from, double to,
                                 double *work, double *jump);

#endif
