/* A walk over a kernel in spans: parts of panels on which the density is all but a polynomial. */
#ifndef POLYDDE_KERNEL_SPANS_H
#define POLYDDE_KERNEL_SPANS_H

#include "kernel/family.h"

enum { PDD_SPAN_NODES = 24 };

/* At the nodes of the Gauss-Legendre rule, in the order of the panel's distances. A lumped panel
 * comes as a constant density of the same mass. */
typedef struct pdd_span {
    pdd_panel panel;
    double above_min[PDD_SPAN_NODES];
    double density[PDD_SPAN_NODES];
} pdd_span;

typedef struct pdd_span_walk {
    bool (*visit)(void *context, const pdd_span *span); /* False ends the walk. */
    void *context;
    double max_width;
} pdd_span_walk;

/* In ascending order of lag, passing over spans on which the density is 0. */
void pdd_kernel_walk(const pdd_kernel *kernel, pdd_span_walk walk);

/* How far above min a distance in a panel is. */
double pdd_panel_above_min(const pdd_kernel *kernel, const pdd_panel *panel, double distance);

/* Where the density turns into a pure power, as a distance above min; INFINITY if it never does. */
double pdd_kernel_power_tail(const pdd_kernel *kernel);

#endif
