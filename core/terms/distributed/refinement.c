#include "terms/distributed/refinement.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "quadrature/legendre.h"
#include "terms/distributed/arc_fit.h"

enum {
    CHECKS_IN_A_PANEL = 8,   /* As close as the middle nodes of a fit on the panel. */
    ARCS_BEFORE_NOISE = 256, /* More than any one jump needs: v may be noise. */
    MOST_ARCS = 1 << 18
};

/* Shares of the tolerance: for an arc longer than a panel, which is only a saving; and, of a
 * state's atol or of rtol times the largest |v|, for an error that is too small to pursue. */
static const double LONG_ARC_SHARE = 0.1;
static const double ATOL_SHARE = 0.01;
static const double LARGEST_SHARE = 1e-3;

/* Troughs below this share of the largest |v| keep only their absolute accuracy. */
static const double DEEPEST_TROUGH = 1e-60;

/* An arc shorter than this share of what a kernel averages over may err in inverse proportion. That
 * ends the halving at a jump. */
static const double BRIEF_SHARE = 1.0 / 64;

/* In roundings of t: an arc that cannot be halved, one that a pole leaves unresolved, and one on
 * which a slope can only be a jump of the state. */
static const double SHORTEST_ARC = 4;
static const double UNRESOLVED_ARC = 64;
static const double JUMP_ARC = 1024;

/* The relative change of the states that shows how `of` magnifies their rounding, and the room that
 * the next run leaves above the noise that was seen. */
static const double STATE_ROUNDING = 32 * DBL_EPSILON;
static const double NOISE_MARGIN = 4;

/* Halving gives arcs of a panel, or half of one, only up to rounding. */
static const double PANEL_SLACK = 1.0001;

/* An unresolved arc on which |v| is this many times its typical size lies at a pole. */
static const double POLE_HEIGHT = 1e3;

/* One channel during one run. */
typedef struct channel_fit {
    double values[PDD_FIT_NODES];
    pdd_arc_fit arc;
    double allowed;
    double largest;
    double typical;    /* The size of v on the present panel, from its first samples. */
    double noise;      /* The error that is let pass as such, */
    double seen_noise; /* and the greatest that has been. */
    double area;       /* The integral of |v| so far, */
    double pole_area;  /* and the part of it at poles. */
} channel_fit;

typedef struct pdd_sampler {
    pdd_fit_transform transform;
    channel_fit fits[];
} sampler;

/* One run of the adaptive approximation. */
typedef struct sampling {
    pdd_source *source;
    channel_fit *fits;
    size_t piece; /* PDD_NO_INDEX for the initial function. */
    pdd_spline *splines;
    size_t first_arc;
    double origin;
    double panel;
    double pole_time;
    bool is_noisy;
} sampling;

static pdd_status sample(const sampling *run, double t) {
    pdd_source *source = run->source;
    pdd_status status = pdd_source_read(source, run->piece, t);
    for (size_t c = 0; c < source->width && status == PDD_OK; c++) {
        if (!isfinite(source->channels[c].value)) {
            source->index = source->channels[c].index;
            status = PDD_NOT_FINITE;
        }
    }
    if (status != PDD_NOT_FINITE) {
        return status;
    }
    return pdd_source_fail(source, status, t,
                           run->piece == PDD_NO_INDEX
                               ? "the history under the kernel is not finite at that value of t"
                               : "`of` is not finite at that value of t");
}

static double allowed_error(const sampling *run, size_t channel, double length) {
    const pdd_source *source = run->source;
    const channel_fit *f = &run->fits[channel];
    const double rtol = pdd_max(source->context->rtol, 1e-14);
    const double size = f->arc.size;
    const double brevity = BRIEF_SHARE * pdd_min(source->detail, run->panel) / length;
    const double relative = rtol * pdd_max(size, pdd_min(size, f->typical) * brevity);
    const double absolute =
        pdd_min(ATOL_SHARE * pdd_channel_atol(source, &source->channels[channel]),
                LARGEST_SHARE * rtol * f->largest);
    return (length > PANEL_SLACK * run->panel ? LONG_ARC_SHARE : 1) * relative + absolute +
           f->arc.rounding + DEEPEST_TROUGH * rtol * f->largest;
}

/* The mean, or a hundredth of the greatest value; but a node beside a pole must not set it. */
static double typical_size(const channel_fit *f, bool is_slope) {
    double first = 0;
    double second = 0;
    for (size_t i = 0; i < PDD_FIT_NODES; i++) {
        second = pdd_max(second, pdd_min(first, fabs(f->values[i])));
        first = pdd_max(first, fabs(f->values[i]));
    }
    const double size = pdd_max(fabs(f->arc.series[0]), 0.01 * f->arc.size);
    return second > 0 && !is_slope ? pdd_min(size, second) : size;
}

/* Fits every channel, and sets *rough to one that misses the tolerance, or to PDD_NO_INDEX. */
static pdd_status fit_channels(sampling *run, double from, double to, size_t *rough) {
    const pdd_source *source = run->source;
    for (size_t i = 0; i < PDD_FIT_NODES; i++) {
        const pdd_status status = sample(run, pdd_fit_node(from, to, i));
        if (status != PDD_OK) {
            return status;
        }
        for (size_t c = 0; c < source->width; c++) {
            run->fits[c].values[i] = source->channels[c].value;
        }
    }
    const double length = to - from;
    *rough = PDD_NO_INDEX;
    for (size_t c = 0; c < source->width; c++) {
        channel_fit *f = &run->fits[c];
        pdd_fit_values(&source->sampler->transform, f->values, from, to, &f->arc);
        if (source->delay->derivative) {
            pdd_fit_differentiate(&f->arc, length);
        }
        if (length > PANEL_SLACK * run->panel / 2) {
            f->typical = typical_size(f, source->delay->derivative);
            f->largest = pdd_max(f->largest, f->typical);
        }
        f->allowed = allowed_error(run, c, length);
        *rough = f->arc.error <= f->allowed + f->noise ? *rough : c;
    }
    return PDD_OK;
}

/* Looks for what the nodes of a long arc have missed. The points are the same for every arc of the
 * run, so a pulse that one of them meets is not lost by halving. */
static pdd_status check_between_nodes(const sampling *run, double from, double to, size_t *rough) {
    const pdd_source *source = run->source;
    const double gap = run->panel / CHECKS_IN_A_PANEL;
    const double offset = 0.381966; /* Irrational, to miss round times. */
    const double inset = pdd_fit_inset(from, to);
    for (size_t i = (size_t)((from - run->origin) / gap); *rough == PDD_NO_INDEX; i++) {
        const double t = run->origin + ((double)i + offset) * gap;
        if (t >= to - inset) {
            break;
        }
        const pdd_status status = t > from + inset ? sample(run, t) : PDD_OK;
        if (status != PDD_OK) {
            return status;
        }
        double legendre[PDD_PIECE_TERMS];
        pdd_legendre_values(2 * (t - from) / (to - from) - 1, PDD_PIECE_TERMS, legendre);
        for (size_t c = 0; c < source->width && t > from + inset; c++) {
            const channel_fit *f = &run->fits[c];
            double miss = source->channels[c].value;
            for (size_t k = 0; k < PDD_PIECE_TERMS; k++) {
                miss -= f->arc.series[k] * legendre[k];
            }
            *rough = fabs(miss) <= 2 * (f->allowed + f->noise) ? *rough : c;
        }
    }
    return PDD_OK;
}

static pdd_status append_fits(sampling *run, double from, double to) {
    const double roundings = (to - from) / pdd_fit_inset(from, to);
    const bool is_jump = run->source->delay->derivative && roundings <= JUMP_ARC;
    pdd_status status = PDD_OK;
    for (size_t c = 0; c < run->source->width && status == PDD_OK; c++) {
        channel_fit *f = &run->fits[c];
        pdd_arc arc = {.from = from, .to = to};
        if (!is_jump) {
            const double mean = fabs(f->arc.series[0]);
            pdd_arc_set_series(&arc, f->arc.series);
            f->area += mean * (to - from);
            if (roundings <= UNRESOLVED_ARC && mean > POLE_HEIGHT * f->typical) {
                f->pole_area += mean * (to - from);
                run->pole_time = from;
            }
        }
        if (f->arc.error > f->allowed && f->arc.error <= f->allowed + f->noise) {
            f->seen_noise = pdd_max(f->seen_noise, f->arc.error);
        }
        status = pdd_spline_append(&run->splines[c], &arc, 1);
    }
    return status;
}

/* From here on, an error is let pass if it is far below the tolerance at the largest |v|, or if a
 * rounding of the states can cause it. */
static pdd_status allow_noise(sampling *run, double t) {
    pdd_source *source = run->source;
    const pdd_history *history = source->context->history;
    const double atol = source->delay->of.call ? pdd_source_least_atol(source) : 0;
    pdd_status status = sample(run, t);
    for (size_t c = 0; c < source->width; c++) {
        channel_fit *f = &run->fits[c];
        f->values[0] = source->channels[c].value;
        f->noise = pdd_max(
            f->noise, LARGEST_SHARE * source->context->rtol * f->largest +
                          ATOL_SHARE * (atol + pdd_channel_atol(source, &source->channels[c])));
    }
    if (status == PDD_OK && source->delay->of.call) {
        status = pdd_source_read_whole(source, run->piece, t);
    }
    /* Each pass moves the states of one residue class, so that no sum or difference hides it. */
    for (size_t pass = 0; pass < 3 && status == PDD_OK && source->delay->of.call; pass++) {
        for (size_t i = pass; i < history->state_count; i += 3) {
            history->scratch[i] *= 1 - STATE_ROUNDING;
        }
        status = pdd_source_apply(source, t, history->scratch);
        for (size_t c = 0; c < source->width && status == PDD_OK; c++) {
            channel_fit *f = &run->fits[c];
            f->noise = pdd_max(fabs(source->channels[c].value - f->values[0]), f->noise);
        }
    }
    run->is_noisy = true;
    return status;
}

static pdd_status approximate(sampling *run, double from, double to) {
    pdd_source *source = run->source;
    const double length = to - from;
    const size_t arcs = run->splines->count - run->first_arc;
    size_t rough = PDD_NO_INDEX;
    pdd_status status =
        arcs > ARCS_BEFORE_NOISE && !run->is_noisy ? allow_noise(run, from + length / 2) : PDD_OK;
    const bool is_long = length > PANEL_SLACK * run->panel;
    if (status == PDD_OK && is_long && source->delay->derivative) {
        rough = 0; /* A slope cannot be checked at a point. */
    } else if (status == PDD_OK) {
        status = fit_channels(run, from, to, &rough);
    }
    if (status == PDD_OK && is_long && rough == PDD_NO_INDEX) {
        status = check_between_nodes(run, from, to, &rough);
    }
    if (status != PDD_OK) {
        return status;
    }
    if (rough == PDD_NO_INDEX || length <= SHORTEST_ARC * pdd_fit_inset(from, to)) {
        return append_fits(run, from, to);
    }
    if (arcs > MOST_ARCS) {
        source->index = source->channels[rough].index;
        return pdd_source_fail(source, PDD_NO_CONVERGENCE, from,
                               "what the kernel averages is too rough near that value of t");
    }
    status = approximate(run, from, from + length / 2);
    return status != PDD_OK ? status : approximate(run, from + length / 2, to);
}

/* Noise that was met is expected in the next run too, which then needs no crowd of arcs to find it.
 * It is forgotten as soon as it stops showing. */
static pdd_status conclude(const sampling *run) {
    pdd_source *source = run->source;
    const double most_at_poles = pdd_min(100 * source->context->rtol, 1e-3);
    for (size_t c = 0; c < source->width; c++) {
        const channel_fit *f = &run->fits[c];
        pdd_channel *channel = &source->channels[c];
        channel->largest = f->largest;
        if (run->is_noisy) {
            channel->noise = pdd_min(f->noise, NOISE_MARGIN * f->seen_noise);
        } else if (f->seen_noise == 0) {
            channel->noise /= 2;
        }
        if (run->piece == PDD_NO_INDEX && f->pole_area > most_at_poles * f->area) {
            source->index = channel->index;
            return pdd_source_fail(
                source, PDD_DIVERGES, run->pole_time,
                "the history is infinite near that value of t, too steeply to integrate");
        }
    }
    return PDD_OK;
}

pdd_status pdd_refine(pdd_source *source, size_t piece, double from, double to, double panels,
                      pdd_spline *splines) {
    if (!source->sampler) {
        source->sampler = malloc(sizeof(sampler) + source->width * sizeof(channel_fit));
        if (!source->sampler) {
            return PDD_NO_MEMORY;
        }
        pdd_fit_transform_init(&source->sampler->transform);
    }
    sampling run = {source,
                    source->sampler->fits,
                    piece,
                    splines,
                    splines->count,
                    from,
                    .panel = pdd_max((to - from) / panels, JUMP_ARC * pdd_fit_inset(from, to))};
    run.panel = pdd_min(run.panel, to - from);
    for (size_t c = 0; c < source->width; c++) {
        run.fits[c] = (channel_fit){.largest = source->channels[c].largest,
                                    .noise = source->channels[c].noise};
    }
    const pdd_status status = approximate(&run, from, to);
    /* A trial piece must leave no trace. */
    return status == PDD_OK && piece != source->context->history->count ? conclude(&run) : status;
}
