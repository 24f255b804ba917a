#include "linearisation/jacobian.h"

#include <stdlib.h>
#include <string.h>

static const double ROOT_EPSILON = 1.4901161193847656e-8;

/* Through a lag that depends on the state, F has the detail of the past solution, down to the
 * tolerance. The increments follow that as far as this part of the state. */
static const double FINEST_PART = 1e-10;

/* A constraint's change must be this many times its rounding error, which leaves 4 digits. */
static const double RESOLVED = 1e4;
enum { MOST_ENLARGEMENTS = 6 };
static const double ENLARGEMENT_DECAY = 0.25; /* At each renewal, as the terms may shrink. */

/* F at the points, and work space for a move away from them. */
typedef struct expansion {
    pdd_system_jacobian *owner;
    const pdd_jacobian_points *points;
    double *slopes;
    double *z;
    double *moved_y;
    double *dz;
} expansion;

pdd_status pdd_system_jacobian_init(pdd_system_jacobian *self, pdd_system *system) {
    *self = (pdd_system_jacobian){.system = system,

                                  .matrix = {.required = &self->mass.pattern},
                                  .increments = pdd_array_new(2 * system->width, sizeof(double))};
    if (system->tangent.depends) {
        self->masks =
            pdd_array_new(2 * system->state_count + system->delay_count, sizeof(uint64_t));
    }
    if (!self->increments || (system->tangent.depends && !self->masks)) {
        return PDD_NO_MEMORY;
    }
    self->least_increments = self->increments + system->width;
    for (size_t k = 0; k < system->delay_count; k++) {
        self->has_moving_lags |= system->delays[k].moving_lag.call != NULL;
    }
    return pdd_mass_init(&self->mass, system->mass, system->algebraic, system->state_count,
                         system->width);
}

void pdd_system_jacobian_release(pdd_system_jacobian *self) {
    pdd_mass_release(&self->mass);
    pdd_coloured_release(&self->matrix);
    free(self->mass_values);
    free(self->increments);
    free(self->room);
    free(self->masks);
}

/* A power of 2, so that adding it is nearly always exact. */
static double round_down(double x) {
    uint64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    bits &= ~((UINT64_C(1) << 52) - 1);
    memcpy(&x, &bits, sizeof x);
    return x;
}

static void choose_increments(pdd_system_jacobian *self, const pdd_jacobian_points *points) {
    const pdd_system *system = self->system;
    const double *y = points->stages[points->count - 1].y;
    /* A state below atol still moves by a part of it that sums of larger terms do not swallow. */
    const double least = pdd_min(1e-3, ROOT_EPSILON / system->rtol);
    const double part = self->has_moving_lags
                            ? pdd_min(pdd_max(0.1 * system->rtol, FINEST_PART), ROOT_EPSILON)
                            : ROOT_EPSILON;
    for (size_t i = 0; i < system->width; i++) {
        double size = pdd_max(pdd_max(fabs(y[i]), fabs(points->stages->y[i])), 1e-100);
        if (points->slope && size < ROOT_EPSILON * points->step * fabs(points->slope[i])) {
            size = ROOT_EPSILON * points->step * fabs(points->slope[i]);
        }
        const double increment = pdd_max(part * size, least * system->atol[i]);
        self->least_increments[i] *= ENLARGEMENT_DECAY;
        self->increments[i] = round_down(pdd_max(increment, self->least_increments[i]));
    }
}

/* The change in z, and in the auxiliary part of the slope. */
static pdd_status move_terms(const expansion *at, size_t s, const pdd_stage *moved,
                             double *change) {
    pdd_system *system = at->owner->system;
    const pdd_status status = pdd_system_delays(system, moved, change);
    for (size_t i = system->state_count; i < system->width; i++) {
        change[i] -= at->slopes[s * system->width + i];
    }
    for (size_t k = 0; k < system->delay_count; k++) {
        at->dz[k] = system->z[k] - at->z[s * system->delay_count + k];
    }
    return status;
}

static pdd_status tangent_change(const expansion *at, size_t s, const pdd_stage *moved,
                                 const double *move, double *change) {
    pdd_system *system = at->owner->system;
    pdd_status status = move_terms(at, s, moved, change);
    if (status == PDD_OK) {
        status = system->tangent.call(system->tangent.context, pdd_system_time(system, moved->t),
                                      at->points->stages[s].y, at->z + s * system->delay_count,
                                      move, at->dz, change);
    }
    const bool finite = pdd_all_finite(change, system->width);
    return status == PDD_OK && !finite ? PDD_NOT_FINITE : status;
}

static pdd_status numeric_change(const expansion *at, size_t s, const pdd_stage *moved,
                                 const double *move, double *change) {
    pdd_system *system = at->owner->system;
    pdd_status status =
        system->tangent.call ? tangent_change(at, s, moved, move, change) : PDD_NOT_FINITE;
    if (status == PDD_NOT_FINITE) {
        /* What a failing function leaves unwritten must not pass for a value. */
        for (size_t i = 0; i < system->width; i++) {
            change[i] = NAN;
        }
        status = pdd_system_slope(system, moved, change);
        for (size_t i = 0; i < system->width; i++) {
            change[i] -= at->slopes[s * system->width + i];
        }
    }
    return status;
}

static pdd_status structural_change(const expansion *at, size_t s, const pdd_stage *moved,
                                    const double *move, double *change) {
    const pdd_system *system = at->owner->system;
    const size_t n = system->state_count;
    uint64_t *y = at->owner->masks;
    uint64_t *out = y + n;
    uint64_t *z = out + n;
    const pdd_status status = move_terms(at, s, moved, change);
    for (size_t i = 0; i < n; i++) {
        y[i] = move[i] != 0;
    }
    for (size_t k = 0; k < system->delay_count; k++) {
        z[k] = at->dz[k] != 0;
    }
    system->tangent.depends(system->tangent.context, y, z, out);
    for (size_t i = 0; i < n; i++) {
        change[i] = out[i] ? NAN : 0;
    }
    return status;
}

static pdd_status perturb(const expansion *at, bool structural, const double *move,
                          double *change) {
    const pdd_jacobian_points *points = at->points;
    const size_t width = at->owner->system->width;
    if (points->follow) {
        points->follow(points->context, move);
    }
    for (size_t s = 0; s < points->count; s++, move += width, change += width) {
        for (size_t i = 0; i < width; i++) {
            at->moved_y[i] = points->stages[s].y[i] + move[i];
        }
        const pdd_stage moved = {points->stages[s].t, at->moved_y, points->stages[s].side};
        const pdd_status status =
            (structural ? structural_change : numeric_change)(at, s, &moved, move, change);
        if (status != PDD_OK && status != PDD_NOT_FINITE) {
            return status;
        }
        pdd_mass_reduce(&at->owner->mass, change);
    }
    return PDD_OK;
}

static pdd_status perturb_values(void *context, const double *move, double *change) {
    return perturb(context, false, move, change);
}

static pdd_status perturb_structure(void *context, const double *move, double *change) {
    return perturb(context, true, move, change);
}

/* A function that does not know its structure says that it depends on inputs that are not marked.
 */
static bool knows_structure(const pdd_system_jacobian *self) {
    const pdd_system *system = self->system;
    const size_t n = system->state_count;
    if (!self->masks) {
        return false;
    }
    memset(self->masks, 0, (2 * n + system->delay_count) * sizeof *self->masks);
    system->tangent.depends(system->tangent.context, self->masks, self->masks + 2 * n,
                            self->masks + n);
    return self->masks[n] == 0;
}

static pdd_status expand(pdd_system_jacobian *self, const pdd_jacobian_points *points,
                         expansion *at) {
    pdd_system *system = self->system;
    const size_t width = system->width;
    const size_t delays = system->delay_count;
    if (points->count > self->room_stages) {
        free(self->room);
        self->room = pdd_array_new((points->count + 1) * (width + delays), sizeof(double));
        self->room_stages = self->room ? points->count : 0;
    }
    if (!self->room) {
        return PDD_NO_MEMORY;
    }
    *at = (expansion){.owner = self,
                      .points = points,
                      .moved_y = self->room,
                      .dz = self->room + width,
                      .slopes = self->room + width + delays,
                      .z = self->room + (points->count + 1) * width + delays};
    pdd_status status = PDD_OK;
    for (size_t s = 0; s < points->count && status == PDD_OK; s++) {
        status = pdd_system_slope(system, &points->stages[s], at->slopes + s * width);
        memcpy(at->z + s * delays, system->z, delays * sizeof(double));
    }
    return status;
}

/* A state near 0 has an increment that the other terms of its constraint may swallow, and unlike
 * in a differential equation, nothing else keeps the Newton matrix regular. True if one grew. */
static bool enlarge_increments(pdd_system_jacobian *self, const expansion *at) {
    const pdd_pattern *pattern = &self->matrix.pattern;
    const size_t stages = at->points->count;
    const double *y = at->points->stages->y;
    double *rounding = at->moved_y;
    double largest = 0;
    for (size_t i = 0; i < pattern->rows; i++) {
        rounding[i] = DBL_EPSILON * fabs(at->slopes[i]);
        largest = pdd_max(largest, fabs(y[i]));
        largest = self->mass.is_constraint[i] ? pdd_max(largest, fabs(at->slopes[i])) : largest;
    }
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            const double entry =
                self->matrix.values[pdd_coloured_index(pattern, stages, j, p, 0, 0)];
            rounding[pattern->row[p]] += DBL_EPSILON * fabs(entry * y[j]);
        }
    }
    const double most = ROOT_EPSILON * (largest > 0 ? largest : 1);
    bool grew = false;
    for (size_t j = 0; j < self->mass.state_count; j++) {
        bool resolved = !self->mass.is_constraint[j] || 2 * self->increments[j] > most;
        for (int p = pattern->start[j]; p < pattern->start[j + 1] && !resolved; p++) {
            const double entry =
                self->matrix.values[pdd_coloured_index(pattern, stages, j, p, 0, 0)];
            resolved = self->mass.is_constraint[pattern->row[p]] &&
                       fabs(entry) * self->increments[j] > RESOLVED * rounding[pattern->row[p]];
        }
        if (!resolved) {
            const double next = pdd_max(RESOLVED * self->increments[j], ROOT_EPSILON * most);
            self->increments[j] = self->least_increments[j] = round_down(pdd_min(next, most));
            grew = true;
        }
    }
    return grew;
}

static pdd_status align_mass(pdd_system_jacobian *self) {
    const pdd_pattern *pattern = &self->matrix.pattern;
    free(self->mass_values);
    self->mass_values = pdd_array_new(pdd_pattern_entries(pattern), sizeof(double));
    if (!self->mass_values) {
        return PDD_NO_MEMORY;
    }
    pdd_pattern_scatter(&self->mass.pattern, self->mass.values, pattern, self->mass_values);
    self->mass_version = self->matrix.version;
    return PDD_OK;
}

pdd_status pdd_system_jacobian_renew(pdd_system_jacobian *self, const pdd_jacobian_points *points) {
    expansion at;
    pdd_status status = expand(self, points, &at);
    if (status != PDD_OK) {
        return status;
    }
    choose_increments(self, points);
    const bool structural = points->count > self->matrix.stages && knows_structure(self);
    const pdd_perturbation function = {.call = perturb_values,
                                       .structural = structural ? perturb_structure : NULL,
                                       .context = &at,
                                       .size = self->system->width,
                                       .stages = points->count,
                                       .increments = self->increments};
    status = pdd_coloured_renew(&self->matrix, &function);
    for (int k = 0; k < MOST_ENLARGEMENTS && status == PDD_OK && self->mass.constraint_count > 0 &&
                    enlarge_increments(self, &at);
         k++) {
        status = pdd_coloured_renew(&self->matrix, &function);
    }
    if (points->follow) {
        points->follow(points->context, NULL);
    }
    self->system->stats.jacobians++;
    return status == PDD_OK && self->mass_version != self->matrix.version ? align_mass(self)
                                                                          : status;
}

double pdd_spectral_radius(const pdd_pattern *pattern, const double *values, double *work) {
    enum { POWERS = 6 };
    double *v = work;
    double *product = work + pattern->rows;
    for (size_t i = 0; i < pattern->rows; i++) {
        v[i] = (i % 2 ? -1 : 1) * pdd_generic_weight(i);
    }
    double growth[POWERS];
    for (int power = 0; power < POWERS; power++) {
        pdd_pattern_multiply(pattern, values, v, product);
        growth[power] = DBL_MIN;
        for (size_t i = 0; i < pattern->rows; i++) {
            growth[power] = pdd_max(growth[power], fabs(product[i]));
        }
        const double inverse = 1 / growth[power];
        for (size_t i = 0; i < pattern->rows; i++) {
            v[i] = product[i] * inverse;
        }
    }
    /* The mean of two, because a complex pair makes the growth alternate. */
    return sqrt(growth[POWERS - 2]) * sqrt(growth[POWERS - 1]);
}
