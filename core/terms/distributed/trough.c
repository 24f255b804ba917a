#include "terms/distributed/trough.h"

#include "base/minmax.h"

/* A new fit serves at least this much further down, so that few are made. */
static const double MARGIN = 1e-4;

/* Measuring the arcs must gain this factor for the fit to stay, or it would be done at each step.
 */
static const double LEAST_GAIN = 4;

/* A fit costs as much as dozens of steps, so it is made coarser only after so many without a
 * trough.
 */
enum { STEPS_TO_RELAX = 256 };

/* No level is lower: a gamma tail then has some 30 windows. */
static const double LOWEST_LEVEL = 1e-60;

static double size_of(const pdd_arc *arc) {
    return pdd_max(fabs(arc->c[0]),
                   pdd_max(fabs(pdd_piece_value(arc->c, 0.5)), fabs(pdd_piece_value(arc->c, 1))));
}

/* z over what the fit's error is relative to. That is the peak of z; or that of v, while v rises
 * into the light head of the kernel. */
static double level_of(const pdd_trough *trough, const pdd_convolution *convolution, double z) {
    const double rising =
        pdd_min(convolution->magnitude * trough->source, z / convolution->head_share);
    const double reference = pdd_max(trough->peak, rising);
    return reference > 0 ? z / reference : 1;
}

double pdd_trough_follow(pdd_trough *trough, const pdd_convolution *convolution,
                         const pdd_spline *spline, double z, double negligible) {
    const double level = convolution->goal.level;
    /* Of two steps, so that a change of sign is no trough. */
    const double size = pdd_max(fabs(z), trough->last) + negligible;
    trough->last = fabs(z);
    trough->peak = pdd_max(trough->peak, fabs(z));
    trough->source = pdd_max(trough->source, size_of(&spline->arcs[spline->count - 1]));
    const double bound = level_of(trough, convolution, size);
    if (bound >= level || level <= LOWEST_LEVEL) {
        return bound;
    }
    const double oldest = spline->arcs[spline->count - 1].to - pdd_convolution_memory(convolution);
    trough->source = 0;
    for (size_t i = pdd_arcs_find(spline->arcs, spline->count, oldest); i < spline->count; i++) {
        trough->source = pdd_max(trough->source, size_of(&spline->arcs[i]));
    }
    trough->peak = pdd_min(trough->peak, convolution->magnitude * trough->source);
    const double reached = level_of(trough, convolution, size);
    return reached >= LEAST_GAIN * level ? reached : reached / LEAST_GAIN;
}

static double level_for(double reached) {
    return pdd_max(reached * pdd_min(MARGIN, sqrt(reached)), LOWEST_LEVEL);
}

double pdd_level_choose(pdd_level_control *control, double present, double reached) {
    control->lowest = control->steps++ > 0 ? pdd_min(control->lowest, reached) : reached;
    if (reached < present) {
        control->steps = 0;
        control->deepest = pdd_min(control->deepest, level_for(reached));
        return pdd_min(level_for(reached), present);
    }
    if (control->steps < STEPS_TO_RELAX) {
        return present;
    }
    control->steps = 0;
    const double enough =
        control->lowest >= control->first ? control->first : level_for(control->lowest);
    return MARGIN * enough > present ? enough : present;
}
