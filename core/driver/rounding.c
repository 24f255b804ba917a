#include "driver/rounding.h"

#include <stdlib.h>
#include <string.h>

/* There are two windows of samples, and the quieter counts: a true jump or kink spoils only one. */
enum { WINDOW = 5, WORK_VECTORS = WINDOW + 3 };

/* Far from any sign of it, the noise is still measured at one accepted step in this many. */
enum { LONG_PERIOD = 256 };

/* With a component near it, this is the period for the explicit pairs, whose steps are cheap and
 * take a decay down by less than the stiff integrator's do. */
enum { EXPLICIT_PERIOD = 16 };

/* Noise makes a step fail repeatedly. It is measured at the second rejection, and at every fourth
 * after that, as it changes fast next to a singular point. */
enum { FIRST_REJECTION = 2, REJECTION_PERIOD = 4 };

/* It is also measured after this many single rejections, and at any in the first step. */
enum { MANY_REJECTIONS = 16 };

/* The samples' relative spacing is this times sqrt(rtol). That is well above the noise that could
 * matter, while its cube is well below rtol. */
static const double SPACING = 0.1;

/* At a spacing finer by this, noise stays as it is, while a sharp but smooth feature falls by up to
 * its cube. */
static const double REFINEMENT = 0.04;

/* A kernel's integral is a long sum, with about this many roundings of error. */
static const double KERNEL_ROUNDING = 16;

/* When noise has shortened the steps, the times are still spread as for one this much longer. A
 * window can miss a noise of few stairs, so the last one is kept, reduced to the second. */
static const double TIME_REACH = 100;
static const double TIME_MEMORY = 0.7;

/* Next to a pole anything looks like noise. So the floor never exceeds both of these parts: of the
 * component's own peak, and of the greatest state's. */
static const double MOST_OF_OWN_PEAK = 1e-10;
static const double MOST_OF_GREATEST = 1e-13;

static const double GOLDEN_RATIO = 0.6180339887498949;

/* Times are sampled from this part of the step on, well away from a singular point at its start. */
static const double TIME_WINDOW = 0.3;

/* The floor is this many times the effect of the greatest third difference, which is itself some
 * five standard deviations. It leaves room for the next step to be longer. */
static const double MARGIN = 4;

/* A floor below this part of the tolerance is ignored. */
static const double NOTICEABLE = 0.05;

/* Where a constant cancels, as in exp(x) - 1, the slope of a small x is a staircase, whose stairs
 * become wider than a window. So a noise that was above the first part of its component is kept if
 * it then seems to fall faster than the component, by the second. */
static const double CANCELLATION = 1e-9;
static const double ABRUPT_FALL = 0.01;

void pdd_rounding_init(pdd_rounding *self, pdd_system *system, const double *base) {
    *self = (pdd_rounding){.system = system, .base = base};
}

void pdd_rounding_release(pdd_rounding *self) {
    free(self->floor);
}

static pdd_status allocate(pdd_rounding *self) {
    const size_t width = self->system->width;
    self->floor = pdd_array_new((4 + WORK_VECTORS) * width, sizeof(double));
    if (!self->floor) {
        return PDD_NO_MEMORY;
    }
    self->noise = self->floor + width;
    self->time_noise = self->noise + width;
    self->size = self->time_noise + width;
    self->work = self->size + width;
    return PDD_OK;
}

/* From -1 to 1, spread by the golden ratio, so that no two inputs of a difference move together. */
static double direction(size_t i) {
    const double golden = GOLDEN_RATIO * (double)(i + 1);
    return (i % 2 ? -0.5 : 0.5) * (1 + golden - floor(golden));
}

/* The slope at time t, with each entry of y and z moved by about the part `shift` of itself. Exact
 * arithmetic would hide the rounding of the inputs themselves, so they get `jitter` too. */
static pdd_status sample(const pdd_rounding *self, const pdd_step *step, double t, double shift,
                         double jitter, double *slope) {
    pdd_system *system = self->system;
    double *y = self->work + WINDOW * system->width;
    for (size_t i = 0; i < system->width; i++) {
        y[i] = step->y[i] * (i < system->state_count ? 1 : 1 + shift * direction(i));
    }
    /* The states move only afterwards: a lag that followed them could sweep over a steep past. */
    const pdd_status status = pdd_system_delays(system, &(pdd_stage){t, y, PDD_AFTER}, slope);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t i = 0; i < system->state_count; i++) {
        y[i] *= 1 + (shift + jitter) * direction(i);
    }
    for (size_t i = 0; shift != 0 && i < system->delay_count; i++) {
        system->z[i] *= 1 + (shift + jitter * (system->delays[i].kernel ? KERNEL_ROUNDING : 1)) *
                                direction(system->width + i);
    }
    system->stats.evaluations++;
    return system->rhs.call(system->rhs.context, pdd_system_time(system, t), y, system->z, slope);
}

/* Lowers `noise` to the greatest third difference in one window, from its sample `first` on. */
static pdd_status measure_window(const pdd_rounding *self, const pdd_step *step, int first,
                                 double time_spacing, double spacing, double *noise) {
    const size_t width = self->system->width;
    const double middle = step->from + TIME_WINDOW * (step->to - step->from);
    for (int k = 0; k < WINDOW; k++) {
        const double t =
            time_spacing > 0 ? pdd_min(middle + (first + k) * time_spacing, step->to) : step->from;
        const pdd_status status =
            sample(self, step, t, (first + k) * spacing, spacing > 0 && k % 2 ? DBL_EPSILON : 0,
                   self->work + (size_t)k * width);
        if (status != PDD_OK) {
            return status;
        }
    }
    for (size_t i = 0; i < width; i++) {
        double greatest = 0;
        for (const double *f = self->work + i; f < self->work + (WINDOW - 3) * width; f += width) {
            const double third = (f[3 * width] - f[0]) - 3 * (f[2 * width] - f[width]);
            greatest = isfinite(third) ? pdd_max(greatest, fabs(third)) : greatest;
        }
        noise[i] = pdd_min(noise[i], greatest);
    }
    return PDD_OK;
}

/* Outside the model's domain, the noise counts as 0. */
static pdd_status measure(const pdd_rounding *self, const pdd_step *step, double time_spacing,
                          double spacing, double *noise) {
    for (size_t i = 0; i < self->system->width; i++) {
        noise[i] = INFINITY;
    }
    pdd_status status = measure_window(self, step, 1, time_spacing, spacing, noise);
    if (status == PDD_OK) {
        status = measure_window(self, step, WINDOW + 1, time_spacing, spacing, noise);
    }
    if (status == PDD_NOT_FINITE) {
        memset(noise, 0, self->system->width * sizeof *noise);
        self->system->error = pdd_error_make(PDD_OK, NULL);
        return PDD_OK;
    }
    return status;
}

static double size_in(const pdd_step *step, size_t i) {
    return isfinite(step->error) ? pdd_max(fabs(step->y[i]), fabs(step->next_y[i]))
                                 : fabs(step->y[i]);
}

/* The effect of a noise on the step. Its signs are unknown, so they are mixed. */
static void respond(const pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                    const double *noise, double *effect) {
    const size_t width = self->system->width;
    const double gain = MARGIN * pdd_max(stepper->noise_gain, 1);
    for (size_t i = 0; i < width; i++) {
        effect[i] = gain * noise[i] * (stepper->respond ? direction(i) : step->to - step->from);
    }
    if (stepper->respond) {
        stepper->respond(stepper, step, effect);
    }
    for (size_t i = 0; i < width; i++) {
        effect[i] = isfinite(effect[i]) ? fabs(effect[i]) : 0;
    }
}

static bool is_noticeable(const pdd_rounding *self, const pdd_step *step, const double *effect) {
    bool noticeable = false;
    for (size_t i = 0; i < self->system->width; i++) {
        noticeable |=
            effect[i] > NOTICEABLE * pdd_max(self->system->rtol * size_in(step, i), self->base[i]);
    }
    return noticeable;
}

/* Measures a noise and its effect. One that is noticeable has to be seen at a finer spacing too. */
static pdd_status measure_twice(const pdd_rounding *self, pdd_stepper *stepper,
                                const pdd_step *step, double time_spacing, double spacing,
                                double *noise, double *effect) {
    pdd_status status = measure(self, step, time_spacing, spacing, noise);
    respond(self, stepper, step, noise, effect);
    if (status != PDD_OK || !is_noticeable(self, step, effect)) {
        return status;
    }
    double *fine = effect;
    status = measure(self, step, time_spacing * REFINEMENT, spacing * REFINEMENT, fine);
    for (size_t i = 0; i < self->system->width; i++) {
        noise[i] = fine[i] < REFINEMENT * noise[i] ? fine[i] : pdd_max(noise[i], fine[i]);
    }
    respond(self, stepper, step, noise, effect);
    return status;
}

static double greatest_peak(const pdd_system *system) {
    double greatest = 0;
    for (size_t i = 0; i < system->state_count; i++) {
        greatest = pdd_max(greatest, system->peak[i]);
    }
    return greatest;
}

static pdd_status measure_values(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step) {
    const size_t width = self->system->width;
    double *noise = self->work + (WINDOW + 1) * width;
    double *effect = noise + width;
    const pdd_status status =
        measure_twice(self, stepper, step, 0, SPACING * sqrt(self->system->rtol), noise, effect);
    if (status != PDD_OK) {
        return status;
    }
    const double h = step->to - step->from;
    for (size_t i = 0; i < width; i++) {
        const double size = size_in(step, i);
        const double expected =
            self->size[i] > 0 ? self->noise[i] * pdd_min(size / self->size[i], 1) : 0;
        if (noise[i] >= ABRUPT_FALL * expected || size > self->size[i] / CANCELLATION) {
            self->noise[i] = noise[i];
            self->size[i] =
                effect[i] * pdd_max(self->longest / h, 1) > CANCELLATION * size ? size : 0;
        }
    }
    return PDD_OK;
}

/* The spacing is no multiple of the rounding unit of t, so the times are rounded unevenly. */
static pdd_status measure_time(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step) {
    const size_t width = self->system->width;
    const double h = step->to - step->from;
    const double length = self->resolved > 0 ? pdd_min(self->longest, TIME_REACH * h) : h;
    const double spacing = pdd_min(SPACING * sqrt(self->system->rtol) * length, h / (4 * WINDOW));
    const double least = GOLDEN_RATIO * DBL_EPSILON * fabs(step->from) / REFINEMENT;
    double *noise = self->work + (WINDOW + 1) * width;
    const pdd_status status =
        measure_twice(self, stepper, step, pdd_max(spacing, least), 0, noise, noise + width);
    for (size_t i = 0; status == PDD_OK && i < width; i++) {
        self->time_noise[i] = pdd_max(noise[i], TIME_MEMORY * self->time_noise[i]);
    }
    return status;
}

static void set_floor(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step) {
    respond(self, stepper, step, self->noise, self->floor);
    self->matters = is_noticeable(self, step, self->floor);
    if (self->time_matters) {
        respond(self, stepper, step, self->time_noise, self->work);
        self->time_matters = is_noticeable(self, step, self->work);
        self->matters |= self->time_matters;
        memset(self->time_noise, 0, self->time_matters ? 0 : self->system->width * sizeof(double));
    }
    for (size_t i = 0; self->time_matters && i < self->system->width; i++) {
        self->floor[i] += self->work[i];
    }
    const double greatest = greatest_peak(self->system);
    for (size_t i = 0; self->matters && i < self->system->width; i++) {
        const double most =
            pdd_max(MOST_OF_OWN_PEAK * self->system->peak[i], MOST_OF_GREATEST * greatest);
        self->floor[i] = most > 0 ? pdd_min(self->floor[i], most) : self->floor[i];
    }
}

static pdd_status update(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                         bool of_values) {
    pdd_status status = self->floor ? PDD_OK : allocate(self);
    if (status == PDD_OK && of_values) {
        status = measure_values(self, stepper, step);
        self->steps = 0;
    }
    if (status == PDD_OK && self->time_matters) {
        status = measure_time(self, stepper, step);
    }
    if (status == PDD_OK) {
        set_floor(self, stepper, step);
    }
    return status;
}

pdd_status pdd_rounding_accept(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               bool is_near) {
    /* A noise that matters may fall as fast as its state, and must not outlive it. */
    const size_t near_period =
        self->matters || stepper->respond ? PDD_ROUNDING_PERIOD : EXPLICIT_PERIOD;
    const size_t period = self->matters || is_near ? near_period : LONG_PERIOD;
    const bool is_due = self->steps >= period;
    self->time_matters |= is_due && self->steps >= LONG_PERIOD;
    return is_due || self->matters ? update(self, stepper, step, is_due) : PDD_OK;
}

pdd_status pdd_rounding_reject(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               int count) {
    const bool is_frequent =
        ++self->rejections >= MANY_REJECTIONS || (self->resolved == 0 && !self->matters);
    if (count % REJECTION_PERIOD != FIRST_REJECTION && !is_frequent) {
        return PDD_OK;
    }
    self->rejections = 0;
    self->time_matters = true;
    return update(self, stepper, step, count == FIRST_REJECTION || is_frequent);
}
