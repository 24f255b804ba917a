/* The piece of a branch between two of its solutions, which are equilibria or cycles alike. */
#ifndef POLYDDE_CONTINUATION_SEGMENT_H
#define POLYDDE_CONTINUATION_SEGMENT_H

#include "orbits/corrector.h"

/* pdd_orbit_correct or pdd_equilibrium_correct. */
pdd_status pdd_sample_correct(pdd_analysis *analysis, pdd_orbit **orbit,
                              pdd_correction *correction);

/* The real part of root k, or the logarithm of multiplier k's modulus: continuous along a branch.
 * Past the end of the spectrum it is an upper bound, but at most 0. */
double pdd_sample_growth(const pdd_orbit *orbit, size_t k);

/* How far apart two solutions are in the parameter, the period and the extremes, which do not
 * depend on the phase. The second counts with `period` as its own. */
double pdd_sample_distance(const pdd_equation *equation, const pdd_orbit *a, const pdd_orbit *b,
                           double period);

/* Raises the equation's sizes to the solution's magnitudes. */
void pdd_sample_widen(const pdd_equation *equation, const pdd_orbit *orbit);

typedef struct pdd_segment {
    pdd_analysis *analysis;
    const pdd_orbit *ends[2];
    pdd_orbit *copies[2]; /* On one mesh, with unit tangents. */
    double *chord;
    double length;
} pdd_segment;

/* Release it whatever the status. */
pdd_status pdd_segment_init(pdd_segment *self, pdd_analysis *analysis, const pdd_orbit *from,
                            const pdd_orbit *to);
void pdd_segment_release(pdd_segment *self);

/* The angle between two vectors on the segment's mesh. */
double pdd_segment_angle(const pdd_segment *self, const double *a, const double *b);

typedef enum pdd_test_kind {
    PDD_TEST_VALUE,       /* The parameter less `value`. */
    PDD_TEST_TURN,        /* The parameter's part of the tangent. */
    PDD_TEST_DETERMINANT, /* Of an equilibrium. */
    PDD_TEST_GROWTH       /* Of the root or multiplier `index`. */
} pdd_test_kind;

typedef struct pdd_test {
    pdd_test_kind kind;
    double value;
    size_t index;
    bool singular;    /* Another branch crosses at the zero. */
    bool oscillating; /* The index counts only roots that are not real. */
} pdd_test;

/* Where a test's root or multiplier is in the spectrum, or past its end. */
size_t pdd_test_rank(pdd_test test, const pdd_orbit *orbit);

typedef struct pdd_location {
    pdd_orbit *orbit; /* The caller's. NULL if no solution inside could be computed. */
    double place;     /* From 0 to 1. */
    double miss;      /* The test there, over its change along the segment. */
} pdd_location;

/* Finds where a test function that changes sign along the segment is 0. */
pdd_status pdd_segment_locate(const pdd_segment *self, pdd_test test, pdd_location *found);

/* The solution at a value of the parameter between those of two others. */
pdd_status pdd_sample_between(pdd_analysis *analysis, const pdd_orbit *from, const pdd_orbit *to,
                              double value, pdd_correction correction, pdd_orbit **orbit);

/* Whether the piece of a branch between two solutions passes through a third. */
pdd_status pdd_sample_lies_between(pdd_analysis *analysis, const pdd_orbit *from,
                                   const pdd_orbit *to, const pdd_orbit *orbit, bool *lies);

#endif
