/* Gives each delay to the kind of term that serves it. */
#ifndef POLYDDE_TERMS_H
#define POLYDDE_TERMS_H

#include "state/system.h"
#include "terms/moving_lags.h"

/* Creates the system's terms, and completes the system. *moving is one of them, or NULL. */
pdd_status pdd_terms_create(pdd_system *system, pdd_moving_lags **moving);

#endif
