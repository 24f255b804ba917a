/* The times at which a problem's functions switch by the clock alone, as at the ends of a pulse. */
#ifndef POLYDDE_STABILITY_TIME_SWITCHES_H
#define POLYDDE_STABILITY_TIME_SWITCHES_H

#include "polydde/problem.h"

/* Zeroed at first. The caller frees `values`. */
typedef struct pdd_times {
    double *values;
    size_t count;
    size_t capacity;
} pdd_times;

pdd_status pdd_times_add(pdd_times *self, double t);

/* Adds those of one function between two times, at most `most` of them, as the solver locates them.
 * `yz` is any y, followed by z. Sets *unseen if the function may have others. */
pdd_status pdd_time_switches_of(const pdd_problem *problem, pdd_function function, const double *yz,
                                const double between[2], size_t most, pdd_times *times,
                                bool *unseen);

/* Adds a time inside each of the first stretches that the switches of rhs, the lags and the `of`
 * functions divide the span into, so that no kind of pulse falls between the samples. */
pdd_status pdd_time_switches_sample(const pdd_problem *problem, const double *yz,
                                    pdd_times *samples);

#endif
