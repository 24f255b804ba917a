/* The samples of a chart: a square lattice that is evaluated where it is asked for. Each sample's
 * equilibrium is continued from a neighbour's, so that all lie on one branch. */
#ifndef POLYDDE_STABILITY_CHART_LATTICE_H
#define POLYDDE_STABILITY_CHART_LATTICE_H

#include <math.h>

#include "polydde/internal/chart.h"

typedef struct pdd_sample {
    struct pdd_sample *earlier; /* All samples form a list, to be freed. */
    double point[2];
    bool reached;  /* The branch of equilibria extends to here, for all that is known. */
    bool has_left; /* If not: no equilibrium is near, as opposed to a doubtful one. */
    bool analysed; /* `mode` is set. */
    pdd_mode mode;
    double state[];
} pdd_sample;

/* After a failure, `status` holds it, and every new sample is one that was not reached. */
typedef struct pdd_lattice {
    const pdd_chart_problem *problem;
    long size; /* Nodes run from 0 to this. */
    const pdd_sample **nodes;
    pdd_sample *latest;
    const pdd_sample *first; /* At the problem's start. */
    pdd_sample *nowhere;     /* Stands for the nodes outside the chart. */
    double *scales;          /* By state: its size near the start. */
    bool in_family;          /* The equilibrium at the start is. */
    double fraction;         /* Of the work, for the progress hook. */
    size_t evaluations;
    pdd_status status;
} pdd_lattice;

/* Evaluates the base grid. Release it whatever the status. */
pdd_status pdd_lattice_init(pdd_lattice *self, const pdd_chart_problem *problem);
void pdd_lattice_release(pdd_lattice *self);

const pdd_sample *pdd_lattice_node(pdd_lattice *self, long i, long j);

/* The node, or NULL if it has not been evaluated. */
const pdd_sample *pdd_lattice_peek(const pdd_lattice *self, long i, long j);

/* A sample at any point, continued from the first of two others that was reached. */
const pdd_sample *pdd_lattice_sample(pdd_lattice *self, const double point[2],
                                     const pdd_sample *from, const pdd_sample *other);

/* Evaluates the nodes `stride` apart wherever the growth rate may change sign. */
void pdd_lattice_refine(pdd_lattice *self, long stride);

static inline bool pdd_sample_is_stable(const pdd_sample *sample) {
    return sample->analysed && sample->mode.growth <= sample->mode.margin;
}

/* Whether its growth rate says how far away the boundary is. */
static inline bool pdd_sample_has_rate(const pdd_sample *sample) {
    const double size = fabs(sample->mode.growth);
    return sample->analysed && size > sample->mode.margin && isfinite(size);
}

static inline bool pdd_chart_holds(const double point[2]) {
    return point[0] >= 0 && point[0] <= 1 && point[1] >= 0 && point[1] <= 1;
}

static inline double pdd_chart_clamp(double coordinate) {
    return fmin(fmax(coordinate, 0), 1);
}

static inline double pdd_chart_distance(const double a[2], const double b[2]) {
    return hypot(a[0] - b[0], a[1] - b[1]);
}

#endif
