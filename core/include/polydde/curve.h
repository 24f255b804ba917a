/* A function of one variable. */
#ifndef POLYDDE_CURVE_H
#define POLYDDE_CURVE_H

#include "polydde/status.h"

typedef struct pdd_curve {
    pdd_status (*call)(void *context, double x, double *value);
    void *context;
} pdd_curve;

#endif
