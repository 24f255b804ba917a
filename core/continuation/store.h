/* A diagram while it is being made. */
#ifndef POLYDDE_CONTINUATION_STORE_H
#define POLYDDE_CONTINUATION_STORE_H

#include "continuation/detect.h"

typedef struct pdd_explorer {
    pdd_diagram *diagram;
    pdd_analysis analysis;
    size_t runs;                              /* That have been watched for the states' signs. */
    bool signed_states[PDD_ORBIT_MAX_STATES]; /* Those that one of them did not keep positive. */
} pdd_explorer;

/* The analysis of a diagram's model, with the diagram's sizes if it has them. Release it whatever
 * the status. */
pdd_status pdd_diagram_analysis(const pdd_diagram *diagram, pdd_problem_family family,
                                pdd_analysis *analysis, pdd_error *error);

/* Sets the sizes to the diagram's, widened by one solution. */
void pdd_diagram_measure(const pdd_diagram *diagram, const pdd_equation *equation,
                         const pdd_orbit *orbit);

/* Takes over the orbit, whatever the status. */
pdd_status pdd_branch_append(pdd_branch *branch, pdd_orbit *orbit, size_t point);

void pdd_branch_reverse(pdd_branch *branch);

static inline pdd_orbit *pdd_branch_last(const pdd_branch *branch) {
    return branch->samples[branch->count - 1].orbit;
}

/* The period of the cycles that start at a point, or its own. */
double pdd_point_period(const pdd_point *point);

/* The located point of a kind that is nearest to a solution, if it is within a distance; else
 * PDD_NO_INDEX. */
size_t pdd_explorer_find_point(const pdd_explorer *self, pdd_point_kind kind,
                               const pdd_orbit *orbit, double within);

/* Adds a crossing to the diagram and the branch, and takes over its orbit. `beside` is the end of
 * its step. *known is set to its index if it is a branch point that was there before. */
pdd_status pdd_explorer_add_point(pdd_explorer *self, pdd_branch *branch,
                                  pdd_crossing_point *crossing, const pdd_orbit *beside,
                                  size_t *known);

/* Whether a solution lies on one of the branches. */
pdd_status pdd_explorer_contains(pdd_explorer *self, const pdd_orbit *orbit, bool *contains);

#endif
