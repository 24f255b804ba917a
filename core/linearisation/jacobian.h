/* The system M y' = F(t, y), and the derivative of F with respect to the present state. */
#ifndef POLYDDE_JACOBIAN_H
#define POLYDDE_JACOBIAN_H

#include "linear/mass.h"
#include "linearisation/coloured.h"
#include "state/system.h"

/* Where F is linearised: at one stage, or jointly at the stages of a step. */
typedef struct pdd_jacobian_points {
    size_t count;
    const pdd_stage *stages;
    const double *slope; /* Optional, at the first. */
    double step;         /* With `slope`, it gives a size to a state at 0. */
    /* Optional: makes the trial piece follow a move of the stages, or undoes that for NULL. */
    void (*follow)(void *context, const double *move);
    void *context;
} pdd_jacobian_points;

typedef struct pdd_system_jacobian {
    pdd_system *system;
    bool has_moving_lags;
    pdd_mass mass;
    pdd_coloured matrix;
    double *mass_values; /* In the order of the matrix's pattern, */
    size_t mass_version; /* at this version. */
    double *increments;
    double *least_increments; /* What the rounding of the constraints has called for. */
    double *room;
    size_t room_stages;
    uint64_t *masks;
} pdd_system_jacobian;

/* It must not move afterwards. Release it also after a failure. */
pdd_status pdd_system_jacobian_init(pdd_system_jacobian *self, pdd_system *system);
void pdd_system_jacobian_release(pdd_system_jacobian *self);

/* F, reduced as the mass matrix is. */
static inline pdd_status pdd_system_jacobian_slope(const pdd_system_jacobian *self,
                                                   const pdd_stage *stage, double *slope) {
    const pdd_status status =
        pdd_system_slope_of(self->system, stage, self->system->width > PDD_SHORT_VECTOR, slope);
    if (self->mass.combined_count > 0 && status == PDD_OK) {
        pdd_mass_reduce(&self->mass, slope);
    }
    return status;
}

/* Renews `matrix` and `mass_values`. The terms are differenced, as they are linear or nearly so;
 * rhs is differentiated exactly where it has a tangent. PDD_UNSUPPORTED if it is too dense. */
pdd_status pdd_system_jacobian_renew(pdd_system_jacobian *self, const pdd_jacobian_points *points);

/* An estimate of the largest eigenvalue's modulus, by powers of the matrix. `work` is two vectors.
 */
double pdd_spectral_radius(const pdd_pattern *pattern, const double *values, double *work);

#endif
