/* The secant method inside a bracket, as Dekker's. A sample with no growth rate to go by (beyond a
 * fold, or stable under a heavy tail) only narrows the bracket, so pdd_root_narrow will not do. */
#include "stability/chart/locate.h"

/* Lengths, in the unit square. A secant step below LAST_STEP is taken unchecked, since the next
 * would be far shorter. The edge of a part that cannot be analysed is needed only for the eye. */
static const double LAST_STEP = 1e-7;
static const double LEAST_BRACKET = 1e-9;
static const double ROUGH_BRACKET = 1e-3;
/* That last step comes from a secant no longer than this, between frequencies this close. */
static const double SHORT_SECANT = 1e-4;
static const double SAME_MODE = 0.01;
/* The growth rate has gone to 0, and has not jumped, if it falls below this share of its first. */
static const double VANISHED = 1e-2;

/* Places are distances from the first stable sample. */
typedef struct bracket {
    const pdd_sample *origin;
    const pdd_sample *inside;
    const pdd_sample *outside;
    const pdd_sample *best; /* The two with the least growth rates in modulus, or NULL. */
    const pdd_sample *second;
    double largest;
} bracket;

static double place(const bracket *self, const pdd_sample *sample) {
    return pdd_chart_distance(self->origin->point, sample->point);
}

static void include(bracket *self, const pdd_sample *sample) {
    *(pdd_sample_is_stable(sample) ? &self->inside : &self->outside) = sample;
    if (!pdd_sample_has_rate(sample)) {
        return;
    }
    const double size = fabs(sample->mode.growth);
    self->largest = fmax(self->largest, size);
    if (!self->best || size < fabs(self->best->mode.growth)) {
        self->second = self->best;
        self->best = sample;
    } else {
        self->second = sample;
    }
}

/* NaN without two growth rates. */
static double secant(const bracket *self) {
    if (!self->second) {
        return NAN;
    }
    const double x = place(self, self->best);
    const double rate = self->best->mode.growth;
    return x - rate * (x - place(self, self->second)) / (rate - self->second->mode.growth);
}

/* Near a corner the two rates may be of different modes, and their secant misleads. */
static bool is_local(const bracket *self) {
    const pdd_mode a = self->best->mode;
    const pdd_mode b = self->second->mode;
    return a.kind == b.kind && fabs(a.frequency - b.frequency) <= SAME_MODE * a.frequency &&
           pdd_chart_distance(self->best->point, self->second->point) < SHORT_SECANT;
}

static bool is_closed(const bracket *self) {
    const bool rough = self->outside->reached && !self->outside->analysed;
    return pdd_chart_distance(self->inside->point, self->outside->point) <
           (rough ? ROUGH_BRACKET : LEAST_BRACKET);
}

static pdd_boundary_point conclude(const bracket *self, pdd_boundary_point found, bool converged) {
    const bool vanished = self->best && fabs(self->best->mode.growth) <= VANISHED * self->largest &&
                          pdd_chart_distance(self->best->point, found.point) < LAST_STEP / VANISHED;
    found.inside = self->inside;
    if (converged || vanished) {
        found.mode = self->best->mode;
        if (found.mode.kind == PDD_CROSSING_BRANCH && !self->outside->reached) {
            found.mode.kind = PDD_CROSSING_FOLD;
        }
    } else {
        found.is_jump = self->outside->analysed;
    }
    return found;
}

pdd_boundary_point pdd_chart_locate(pdd_lattice *lattice, const pdd_sample *inside,
                                    const pdd_sample *outside) {
    bracket self = {.origin = inside, .inside = inside, .outside = outside};
    include(&self, inside);
    include(&self, outside);
    const double length = place(&self, outside);
    double steps[2] = {INFINITY, INFINITY};
    pdd_boundary_point found = {.mode = {.kind = PDD_CROSSING_NONE}};
    for (;;) {
        const double low = place(&self, self.inside);
        const double high = place(&self, self.outside);
        const double estimate = secant(&self);
        const double step = self.best ? fabs(estimate - place(&self, self.best)) : NAN;
        const bool within = estimate > low - LAST_STEP && estimate < high + LAST_STEP;
        const bool converged = within && step < LAST_STEP && is_local(&self);
        double next = (low + high) / 2;
        if (converged) {
            next = fmin(fmax(estimate, low), high);
        } else if (within && step < steps[0] / 2 && high - low > 2 * LAST_STEP) {
            next = fmin(fmax(estimate, low + LAST_STEP / 2), high - LAST_STEP / 2);
        }
        steps[0] = steps[1];
        steps[1] = fmin(step, high - low);
        for (int axis = 0; axis < 2; axis++) {
            found.point[axis] =
                inside->point[axis] + next / length * (outside->point[axis] - inside->point[axis]);
        }
        if (converged || is_closed(&self) || lattice->status != PDD_OK) {
            return conclude(&self, found, converged);
        }
        include(&self, pdd_lattice_sample(lattice, found.point, self.inside, self.outside));
    }
}
