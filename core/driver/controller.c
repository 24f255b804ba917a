#include "driver/controller.h"

#include <stdint.h>
#include <string.h>

/* The control is that of Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I,
 * II.4: the next step is h * safety * error^(-1 / order), within these bounds on its change. */
static const double MOST_GROWTH = 6;
static const double MOST_SHRINKAGE = 0.1;
static const double SHRINKAGE_AFTER_FAILURE = 0.4;

/* A step is made this much longer if it then reaches the next stop. */
static const double MOST_STRETCH = 1.1;

/* Parts of the span. The longest step makes a run sample its model at some hundred times at least.
 */
static const double LONGEST_STEP = 0.1;
static const double LONGEST_FIRST_STEP = 0.01;
static const double SHORTEST_FIRST_STEP = 1e-15;

/* Parts of the step that was wanted. A step that a breakpoint cut short says little about that
 * length, and a sliver says nothing, as its error is mostly rounding. */
static const double CUT_SHORT = 0.7;
static const double SLIVER = 0.1;

/* A step that would shrink by less than this keeps its length, and so its factorisation. */
static const double LEAST_SHRINKAGE = 0.95;

/* The prediction of a trend ignores growth beyond the first, and shrinks by at most the second. */
static const double MOST_TREND_GROWTH = 1.3;
static const double MOST_TREND_SHRINKAGE = 0.5;

/* An absolute tolerance below this part of a state's likely change counts as none. */
static const double LEAST_SIZE = 1e-25;

/* Keeps the factor finite where a step was exact. */
static const double LEAST_ERROR = 1e-12;

void pdd_controller_start(pdd_controller *controller, const pdd_system *system,
                          const pdd_stepper *stepper, const pdd_step *step, double max_step) {
    const double span = system->context.finish - step->from;
    double rate = 0;
    for (size_t i = 0; i < system->width; i++) {
        const double size = fabs(step->y[i]) + system->atol[i] / system->rtol;
        /* A state that starts at 0 with no absolute tolerance has no rate of its own. */
        const bool has_size =
            step->y[i] != 0 || system->atol[i] > LEAST_SIZE * fabs(step->slope[i]) * span;
        rate = has_size ? pdd_max(rate, fabs(step->slope[i]) / size) : rate;
    }
    const double reach = pow(system->rtol, 1.0 / stepper->error_order) / rate;
    *controller = (pdd_controller){
        .step = pdd_max(pdd_min(reach, LONGEST_FIRST_STEP * span), SHORTEST_FIRST_STEP * span),
        .rough_until = -INFINITY,
        .max_step = isfinite(max_step) ? max_step : LONGEST_STEP * span};
    controller->step = pdd_min(controller->step, controller->max_step);
}

/* x^power to within 7%, continuous and exact at 1, for a tenth of pow's cost. The bits of a double,
 * read as an integer, are its logarithm with straight lines between the powers of 2. */
static double rough_power(double x, double power) {
    const int64_t one = INT64_C(1023) << 52;
    int64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    bits = one + (int64_t)(power * (double)(bits - one));
    memcpy(&x, &bits, sizeof x);
    return x;
}

static double error_factor(const pdd_stepper *stepper, double error) {
    return stepper->safety * rough_power(pdd_max(error, LEAST_ERROR), -1.0 / stepper->error_order);
}

/* An estimate may be small only because it changes sign, so the lesser of two proposals counts. */
static double cautious_length(const pdd_controller *controller, const pdd_stepper *stepper,
                              double length, double proposal) {
    if (!stepper->follows_trend) {
        return pdd_min(proposal, controller->last_proposal);
    }
    /* Gustafsson's prediction (Hairer and Wanner, Solving Ordinary Differential Equations II,
     * IV.8): an ideal step that has been shrinking is expected to shrink on. */
    const double last =
        pdd_min(controller->last_proposal, MOST_TREND_GROWTH * controller->last_length);
    return pdd_min(proposal, pdd_max(proposal * proposal / last, MOST_TREND_SHRINKAGE * length));
}

void pdd_controller_accept(pdd_controller *controller, const pdd_stepper *stepper, double length,
                           double error) {
    const double factor = error_factor(stepper, error);
    const double proposal = length * factor;
    const bool cut_short = length < CUT_SHORT * controller->step;
    double wanted = controller->was_rejected ? length : MOST_GROWTH * length;
    if (cut_short) {
        const bool sliver = length < SLIVER * controller->step && factor > 1;
        wanted = pdd_max(wanted, controller->step);
        wanted = sliver ? controller->step : pdd_min(wanted, proposal);
    } else if (controller->last_length > 0) {
        wanted = pdd_min(wanted, cautious_length(controller, stepper, length, proposal));
    } else {
        wanted = pdd_min(wanted, proposal);
    }
    if (stepper->least_growth > 1 && wanted > LEAST_SHRINKAGE * length &&
        wanted < stepper->least_growth * length) {
        wanted = length;
    }
    controller->step = pdd_min(wanted, controller->max_step);
    controller->last_length = cut_short ? 0 : length;
    controller->last_proposal = proposal;
    controller->was_rejected = false;
}

void pdd_controller_reject(pdd_controller *controller, const pdd_stepper *stepper,
                           const pdd_step *step, double error) {
    double factor = isnan(error) ? SHRINKAGE_AFTER_FAILURE : error_factor(stepper, error);
    /* After two rejections in a row the error does not follow its order, so a kink lies ahead. */
    if (controller->was_rejected) {
        factor = pdd_min(factor, SHRINKAGE_AFTER_FAILURE);
        controller->rough_until = stepper->follows_trend ? -INFINITY : step->to;
    }
    controller->step = (step->to - step->from) * pdd_max(factor, MOST_SHRINKAGE);
    controller->was_rejected = true;
}

double pdd_controller_aim(const pdd_controller *controller, double from, double length,
                          double stop) {
    const double remaining = stop - from;
    const double stretched = controller->was_rejected ? length : MOST_STRETCH * length;
    if (remaining <= pdd_min(stretched, controller->max_step) + pdd_time_resolution(stop)) {
        return stop;
    }
    return from + (remaining < 2 * length ? 0.5 * remaining : length);
}
