/* Finding a jump in an initial function whose switches cannot be seen. */
#ifndef POLYDDE_JUMP_SEARCH_H
#define POLYDDE_JUMP_SEARCH_H

#include "state/history.h"

/* Sets *jump if the initial function's change between two times is mostly one jump, of more than
 * the part `least` of a state. `work` holds four states. */
pdd_status pdd_find_initial_jump(const pdd_history *history, double from, double to, double least,
                                 double *work, double *jump);

#endif
