/* The rounding noise in the slope, measured.
 *
 * The slope is sampled at evenly spaced points that are so close that the third differences of its
 * smooth part are negligible. What is left is noise (Moré and Wild, Estimating computational noise,
 * SIAM J. Sci. Comput. 33, 2011). */
#ifndef POLYDDE_NOISE_H
#define POLYDDE_NOISE_H

#include "steppers/stepper.h"

enum { PDD_NOISE_WORK = 6 }; /* Vectors. */

/* A line from a step's start. Its points differ by `spacing`: in t if `is_time`, and else as a part
 * of each entry of y and z. */
typedef struct pdd_noise_line {
    bool is_time;
    double spacing;
    double offset; /* Of its first time. */
} pdd_noise_line;

/* Each component's greatest third difference, which is about five standard deviations. It is 0
 * outside the model's domain. */
pdd_status pdd_noise_measure(pdd_system *system, const pdd_step *step, pdd_noise_line line,
                             double *work, double *noise);

/* From -1 to 1, spread by the golden ratio, so that no two terms of a difference move together. */
double pdd_noise_direction(size_t i);

#endif
