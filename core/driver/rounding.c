#include "driver/rounding.h"

#include <stdlib.h>

#include "driver/noise.h"

/* Far from any sign of it, the noise is measured at one accepted step in the first number. With a
 * component near it, the explicit pairs take the second, as a step of theirs is cheap and short. */
enum { LONG_PERIOD = 256, EXPLICIT_PERIOD = 16 };

/* Noise makes steps fail. It is measured at the second rejection of one step, after so many single
 * rejections, and at any in the run's first step. */
enum { MANY_REJECTIONS = 16 };

/* A large system takes few steps, each dear, so it waits for more rejections of one step. */
enum { LARGE_SYSTEM = 1000, LARGE_REJECTIONS = 5 };

/* The relative spacing of the values is this times sqrt(rtol). That is well above the noise that
 * could matter, while its cube is well below rtol. */
static const double VALUE_SPACING = 0.1;

/* The times begin and are spaced at these parts of a long step, even when noise has shortened the
 * steps, and so keep away from a singular point at the step's start. */
static const double TIME_OFFSET = 0.1;
static const double TIME_SPACING = 1e-4;

/* At a spacing finer by this, noise stays as it is, while a sharp but smooth feature falls by up to
 * its cube. A noise is believed once it has stayed. */
static const double REFINEMENT = 0.04;
enum { MOST_REFINEMENTS = 4 };

/* Next to a pole anything looks like noise. So the floor never exceeds both of these parts: of the
 * component's own peak, and of the greatest state's. A state that is nothing but noise gives no
 * such scale; noise along t may then reach the third, the rounding of terms of size 1000. */
static const double MOST_OF_OWN_PEAK = 1e-10;
static const double MOST_OF_GREATEST = 1e-13;
static const double MOST_WITHOUT_SCALE = 1e-12;

/* The floor is this many times the noise's effect, which leaves room for a longer next step. */
static const double MARGIN = 4;

/* A floor below this part of the tolerance is ignored. */
static const double NOTICEABLE = 0.05;

/* Where a constant cancels, as in exp(x) - 1, the slope of a small x is a staircase, whose stairs
 * become wider than a window. So a noise that was above the first part of its component is kept if
 * it then seems to fall faster than the component, by the second. */
static const double CANCELLATION = 1e-9;
static const double ABRUPT_FALL = 0.01;

/* The attempt that a measurement follows. */
typedef struct attempt {
    pdd_stepper *stepper;
    const pdd_step *step;
} attempt;

void pdd_rounding_init(pdd_rounding *self, pdd_system *system, const double *base) {
    *self = (pdd_rounding){.system = system, .base = base};
}

void pdd_rounding_release(pdd_rounding *self) {
    free(self->floor);
}

static pdd_status allocate(pdd_rounding *self) {
    const size_t width = self->system->width;
    double *block = pdd_array_new((7 + PDD_NOISE_WORK) * width, sizeof(double));
    if (!block) {
        return PDD_NO_MEMORY;
    }
    self->floor = block;
    self->of_values = (pdd_noise_record){block + width, block + 2 * width};
    self->of_time = (pdd_noise_record){block + 3 * width, block + 4 * width};
    self->work = block + 5 * width;
    return PDD_OK;
}

static double size_in(const pdd_step *step, size_t i) {
    return isfinite(step->error) ? pdd_max(fabs(step->y[i]), fabs(step->next_y[i]))
                                 : fabs(step->y[i]);
}

/* The effect of a noise on the step, whose signs are unknown and so are mixed. True if it is
 * noticeable. */
static bool find_effect(const pdd_rounding *self, attempt last, const double *noise,
                        double *effect) {
    const pdd_system *system = self->system;
    const double gain = MARGIN * pdd_max(last.stepper->noise_gain, 1);
    const double h = last.step->to - last.step->from;
    for (size_t i = 0; i < system->width; i++) {
        effect[i] = gain * noise[i] * (last.stepper->respond ? pdd_noise_direction(i) : h);
    }
    if (last.stepper->respond) {
        last.stepper->respond(last.stepper, last.step, effect);
    }
    bool is_noticeable = false;
    for (size_t i = 0; i < system->width; i++) {
        effect[i] = isfinite(effect[i]) ? fabs(effect[i]) : 0;
        is_noticeable |=
            effect[i] > NOTICEABLE * pdd_max(system->rtol * size_in(last.step, i), self->base[i]);
    }
    return is_noticeable;
}

/* Leaves the noise in the first vector of the work space, and its effect in the second. */
static pdd_status measure(const pdd_rounding *self, attempt last, pdd_noise_line line) {
    const size_t width = self->system->width;
    double *noise = self->work;
    double *other = self->work + width;
    pdd_status status = pdd_noise_measure(self->system, last.step, line, other + width, noise);
    bool has_stayed = false;
    for (int k = 0; status == PDD_OK && find_effect(self, last, noise, other) && !has_stayed &&
                    k < MOST_REFINEMENTS;
         k++) {
        line.spacing *= REFINEMENT;
        status = pdd_noise_measure(self->system, last.step, line, other + width, other);
        has_stayed = true;
        for (size_t i = 0; i < width; i++) {
            const bool has_fallen = other[i] < REFINEMENT * noise[i];
            has_stayed &= !has_fallen || other[i] == 0;
            noise[i] = has_fallen ? other[i] : pdd_max(noise[i], other[i]);
        }
    }
    return status;
}

static pdd_status renew(const pdd_rounding *self, attempt last, pdd_noise_line line,
                        pdd_noise_record record) {
    const pdd_status status = measure(self, last, line);
    const double *noise = self->work;
    const double *effect = self->work + self->system->width;
    const double lengthening =
        pdd_max(pdd_max(self->longest, self->first) / (last.step->to - last.step->from), 1);
    for (size_t i = 0; status == PDD_OK && i < self->system->width; i++) {
        const double size = pdd_max(size_in(last.step, i), DBL_MIN);
        const double expected =
            record.size[i] > 0 ? record.noise[i] * pdd_min(size / record.size[i], 1) : 0;
        const bool is_outgrown = size > pdd_max(record.size[i], self->floor[i]) / CANCELLATION;
        if (noise[i] >= ABRUPT_FALL * expected || (is_outgrown && record.size[i] > DBL_MIN)) {
            record.noise[i] = noise[i];
            record.size[i] = effect[i] * lengthening > CANCELLATION * size ? size : 0;
        }
    }
    return status;
}

static void set_floor(pdd_rounding *self, attempt last) {
    pdd_system *system = self->system;
    double *of_time = self->work;
    self->time_matters = find_effect(self, last, self->of_time.noise, of_time);
    self->matters =
        find_effect(self, last, self->of_values.noise, self->floor) || self->time_matters;
    double greatest = 0;
    for (size_t i = 0; self->matters && i < system->state_count; i++) {
        greatest = pdd_max(greatest, system->peak[i] > 0 ? system->peak[i] : size_in(last.step, i));
    }
    for (size_t i = 0; self->matters && i < system->width; i++) {
        const double most =
            pdd_max(MOST_OF_OWN_PEAK * system->peak[i], MOST_OF_GREATEST * greatest);
        self->floor[i] = pdd_max(pdd_min(self->floor[i], most),
                                 pdd_min(of_time[i], pdd_max(most, MOST_WITHOUT_SCALE)));
        system->rounding[i] = pdd_max(system->rounding[i], self->floor[i]);
    }
}

static pdd_status update(pdd_rounding *self, attempt last, bool along_time) {
    const pdd_noise_line values = {.spacing = VALUE_SPACING * sqrt(self->system->rtol)};
    pdd_status status = self->floor ? PDD_OK : allocate(self);
    status = status == PDD_OK ? renew(self, last, values, self->of_values) : status;
    if (status == PDD_OK && along_time) {
        const double length = pdd_max(self->longest, self->first);
        const pdd_noise_line time = {true, TIME_SPACING * length, TIME_OFFSET * length};
        status = renew(self, last, time, self->of_time);
    }
    if (status == PDD_OK) {
        set_floor(self, last);
    }
    self->steps = 0;
    return status;
}

pdd_status pdd_rounding_accept(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               bool is_near) {
    /* A noise that matters may fall as fast as its state, and must not outlive it. */
    const size_t near_period =
        self->matters || stepper->respond ? PDD_ROUNDING_PERIOD : EXPLICIT_PERIOD;
    const attempt last = {stepper, step};
    if (self->steps >= (self->matters || is_near ? near_period : LONG_PERIOD)) {
        return update(self, last, self->time_matters || self->steps >= LONG_PERIOD);
    }
    if (self->matters) {
        set_floor(self, last);
    }
    return PDD_OK;
}

pdd_status pdd_rounding_reject(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               int count) {
    self->first = self->first > 0 ? self->first : step->to - step->from;
    const bool is_first_step = self->longest == 0 && !self->matters;
    const bool is_large = self->system->width + self->system->delay_count > LARGE_SYSTEM;
    const bool is_due = is_large ? count == LARGE_REJECTIONS : count == 2 || is_first_step;
    if (++self->rejections < MANY_REJECTIONS && !is_due) {
        return PDD_OK;
    }
    self->rejections = 0;
    return update(self, (attempt){stepper, step}, true);
}
