/* Coefficients: Bogacki and Shampine, "A 3(2) pair of Runge-Kutta formulas" (1989). */
#include "steppers/stages.h"

static const pdd_tableau TABLEAU = {
    .order = 3,
    .error_order = 3,
    .dense_order = 3,
    .result_stage = 3,
    .stage_count = 4,
    .safety = 0.8,
    .stability_limit = 2.5,
    .c = {0, 1.0 / 2, 3.0 / 4, 1},
    .a = {{0}, {1.0 / 2}, {0, 3.0 / 4}, {2.0 / 9, 1.0 / 3, 4.0 / 9}},
    .error_stages = 4,
    .error = {-5.0 / 72, 1.0 / 12, 1.0 / 9, -1.0 / 8},
};

PDD_DEFINE_PAIR(pdd_bs23, TABLEAU);
