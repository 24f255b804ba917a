/* The derivative of the system's slope with respect to the present state. */
#ifndef POLYDDE_JACOBIAN_H
#define POLYDDE_JACOBIAN_H

#include "state/system.h"

/* How many doubles of work space the functions below need. */
size_t pdd_jacobian_work(const pdd_system *system);

/* How far to move component i, now at `value`, for a difference quotient. */
double pdd_jacobian_increment(const pdd_system *system, size_t i, double value);

/* Column major. Exact where the problem has a tangent; a column that is not finite becomes 0. */
pdd_status pdd_system_jacobian(pdd_system *system, const pdd_stage *stage, double *jacobian,
                               double *work);

/* An estimate of the largest eigenvalue's modulus, by powers of the matrix. */
double pdd_spectral_radius(const double *matrix, size_t size, double *work);

#endif
