#include "driver/hidden_probes.h"

#include <lapacke.h>
#include <string.h>

/* A hidden state drives another if doubling it changes that by this part in one step. */
static const double INFLUENCE = 0.01;

/* A mode is lost if it grows by more than this many e-folds in a step. It is sought among so many
 * hidden states, each moved by the second part of its threshold. */
static const double LOST_FOLDS = 2;
static const double GROWTH_SHIFT = 1e-2;
enum { MOST_MODES = 8 };

/* Copies the state to the first vector, and puts its slope in the second. */
static pdd_status begin(const pdd_hidden_probe *self) {
    pdd_system *system = self->system;
    memcpy(self->work, self->step->y, system->width * sizeof *self->work);
    return pdd_system_slope(system, &(pdd_stage){self->step->from, self->work, PDD_AFTER},
                            self->work + system->width);
}

/* Puts in the third vector how the slope has changed since the first vector and z were moved. */
static pdd_status find_change(const pdd_hidden_probe *self) {
    pdd_system *system = self->system;
    const double *base = self->work + system->width;
    double *change = memcpy(self->work + 2 * system->width, base, system->width * sizeof *base);
    system->stats.evaluations++;
    const pdd_status status =
        system->rhs.call(system->rhs.context, pdd_system_time(system, self->step->from), self->work,
                         system->z, change);
    for (size_t i = 0; i < system->width; i++) {
        change[i] -= base[i];
    }
    return status;
}

/* Outside the model's domain, nothing is found. */
static pdd_status finish(const pdd_hidden_probe *self, pdd_status status) {
    if (status == PDD_NOT_FINITE) {
        self->system->error = pdd_error_make(PDD_OK, NULL);
        return PDD_OK;
    }
    return status;
}

/* About 2, and unequal, so that a ratio of two hidden states changes too. */
static double factor(size_t state) {
    return 2 + 0.37 * (double)(state % 3);
}

pdd_status pdd_probe_influence(const pdd_hidden_probe *self, size_t first, size_t end,
                               bool *found) {
    pdd_system *system = self->system;
    const pdd_step *step = self->step;
    pdd_status status = begin(self);
    for (size_t i = first; i < end; i++) {
        self->work[i] *= self->is_hidden[i] ? factor(i) : 1;
    }
    for (size_t k = 0; k < system->delay_count; k++) {
        const size_t i = system->delays[k].state;
        const bool moves = !system->delays[k].of.call && i >= first && i < end &&
                           self->is_hidden[i] && fabs(system->z[k]) < self->threshold[i];
        system->z[k] *= moves ? factor(i) : 1;
    }
    status = status == PDD_OK ? find_change(self) : status;
    double *change = self->work + 2 * system->width;
    if (status == PDD_OK && self->stepper->respond) {
        self->stepper->respond(self->stepper, step, change);
    }
    const double h = self->stepper->respond ? 1 : step->to - step->from;
    for (size_t i = 0; status == PDD_OK && i < system->state_count; i++) {
        const double size = pdd_max(fabs(step->y[i]), fabs(step->next_y[i]));
        *found |= h * fabs(change[i]) > INFLUENCE * size + self->threshold[i] &&
                  size > self->threshold[i];
    }
    return finish(self, status);
}

static bool has_negative_determinant(double *matrix, size_t size) {
    lapack_int pivots[MOST_MODES];
    const lapack_int n = (lapack_int)size;
    if (pdd_first_not_finite(matrix, size * size) != PDD_NO_INDEX ||
        LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, n, n, matrix, n, pivots) != 0) {
        return false;
    }
    bool is_negative = false;
    for (size_t i = 0; i < size; i++) {
        is_negative ^= (matrix[i * size + i] < 0) != ((size_t)pivots[i] != i + 1);
    }
    return is_negative;
}

/* det(M / tau - J) is negative if an odd number of real eigenvalues exceed 1 / tau. A constraint's
 * sign is arbitrary, so only plain differential states take part. */
pdd_status pdd_probe_growth(const pdd_hidden_probe *self, size_t *state) {
    const pdd_system *system = self->system;
    size_t states[MOST_MODES];
    size_t count = 0;
    for (size_t i = 0; i < system->state_count && count < MOST_MODES && !system->mass; i++) {
        const bool is_plain = !(system->algebraic && system->algebraic[i]) &&
                              !(system->order && system->order[i] < 1);
        if (self->is_hidden[i] && is_plain) {
            states[count++] = i;
        }
    }
    const double rate = LOST_FOLDS / (self->step->to - self->step->from);
    const double *change = self->work + 2 * system->width;
    double matrix[MOST_MODES * MOST_MODES];
    pdd_status status = count > 0 ? begin(self) : PDD_OK;
    bool has_gain = false;
    for (size_t j = 0; j < count && status == PDD_OK; j++) {
        const double shift = GROWTH_SHIFT * self->threshold[states[j]];
        self->work[states[j]] += shift;
        status = find_change(self);
        self->work[states[j]] = self->step->y[states[j]];
        for (size_t i = 0; i < count; i++) {
            matrix[j * count + i] = (i == j ? rate : 0) - change[states[i]] / shift;
            has_gain |= matrix[j * count + i] < 0;
        }
    }
    if (status == PDD_OK && has_gain && has_negative_determinant(matrix, count)) {
        *state = states[0];
    }
    return finish(self, status);
}
