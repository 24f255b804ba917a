/* The roots found so far, each with its multiplicity, and the poles of Erlang kernels. */
#ifndef POLYDDE_STABILITY_ROOT_SET_H
#define POLYDDE_STABILITY_ROOT_SET_H

#include "stability/contour.h"

typedef struct pdd_cluster {
    double complex s;  /* Im s >= 0. First, so that pdd_rightmost_first sorts clusters. */
    double radius;     /* Within this, roots are not told apart. */
    long multiplicity; /* Negative for a pole. */
} pdd_cluster;

typedef struct pdd_root_set {
    pdd_characteristic *d;
    pdd_cluster *clusters; /* Rightmost first. */
    size_t count;
    size_t capacity;
    double floor; /* Nothing is sought left of this. */
} pdd_root_set;

void pdd_root_set_add(pdd_root_set *set, pdd_cluster cluster);

/* Adds what D has at a real point, known beforehand, if that is at least `least` roots. */
bool pdd_root_set_add_point(pdd_root_set *set, double s, double radius, long least);

/* Runs Newton's method on D from a guess, and adds the root if it is new. */
void pdd_root_set_polish(pdd_root_set *set, double complex guess);

/* What pdd_count_in_box would give if no root were missing. */
long pdd_root_set_count(const pdd_root_set *set, pdd_box box);

/* Finds the missing roots of a box that holds `count`, by cutting it up. */
bool pdd_root_set_complete(pdd_root_set *set, pdd_box box, long count);

#endif
