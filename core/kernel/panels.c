/* A mesh that follows a kernel's density. */
#include <math.h>

#include "kernel/pieces.h"

/* The ratio of a geometric mesh. A power of the distance is then resolved by a span's 24 nodes. */
static const double GRADING = 4;

/* An unbounded mesh ends just inside the range of doubles. */
static const double LAST_DISTANCE = 1e290;
static const double LEAST_DENSITY = 1e-300;

/* The innermost panel at a rough end: so narrow that it is a point, up to rounding. */
static double lumped_width(const pdd_kernel *kernel) {
    return 0x1p-50 * kernel->spread;
}

static bool is_rough_at_max(const pdd_kernel *kernel) {
    return isfinite(kernel->max) && kernel->knots[kernel->knot_count - 1].rough;
}

/* Panels shrink towards the centre and grow away from it. */
static double stride(const pdd_kernel *kernel, double above_min) {
    const double past_centre = above_min - kernel->centre;
    return fmax(2 * kernel->spread, past_centre < 0 ? -past_centre / 2 : 2 * past_centre);
}

static bool has_underflowed(const pdd_kernel *kernel, double above_min) {
    const double scaled = pdd_kernel_pdf_above_min(kernel, above_min) * fmin(above_min, 1);
    return above_min > LAST_DISTANCE ||
           (above_min > kernel->centre && fabs(scaled) < LEAST_DENSITY);
}

static bool next_below_max(const pdd_kernel *kernel, pdd_panel *panel, double distance) {
    panel->below_max = true;
    panel->to = distance;
    panel->lumped = distance <= lumped_width(kernel);
    if (panel->lumped) {
        panel->from = 0;
        panel->mass = pdd_kernel_mass_below_max(kernel, distance);
    } else {
        panel->from = fmax(distance / GRADING, distance - stride(kernel, kernel->unit - distance));
    }
    return distance > 0;
}

static bool next_of_formula(const pdd_kernel *kernel, pdd_panel *panel) {
    if (panel->below_max) {
        return next_below_max(kernel, panel, panel->from);
    }
    const bool is_graded = kernel->knots[0].rough;
    const double end = (kernel->max - kernel->min) / (is_rough_at_max(kernel) ? 2 : 1);
    const double from = panel->to;
    if (from >= end) {
        return is_rough_at_max(kernel) && next_below_max(kernel, panel, end);
    }
    panel->from = from;
    panel->lumped = is_graded && from == 0;
    if (panel->lumped) {
        panel->to = lumped_width(kernel);
        panel->mass = pdd_kernel_mass_above_min(kernel, panel->to);
        return true;
    }
    panel->to = fmin(fmin(from + stride(kernel, from), is_graded ? GRADING * from : end), end);
    return isfinite(end) || !has_underflowed(kernel, from);
}

static const pdd_piece_of_density *piece_of(const pdd_kernel *kernel, const pdd_panel *panel) {
    const size_t count = kernel->piece_count;
    return &kernel->pieces[(panel->index < count ? panel->index : count) - 1];
}

static bool next_of_pieces(const pdd_kernel *kernel, pdd_panel *panel) {
    const pdd_piece_of_density *piece = piece_of(kernel, panel);
    panel->lumped = piece->form == PDD_FORM_POWER_AT_MIN || piece->form == PDD_FORM_POWER_AT_MAX;
    panel->mass = kernel->constant * piece->mass;
    if (piece->form == PDD_FORM_POWER_TAIL) {
        panel->from = panel->to;
        panel->to *= GRADING;
        return !has_underflowed(kernel, panel->from);
    }
    panel->below_max =
        is_rough_at_max(kernel) && kernel->max - piece->from < piece->from - kernel->min;
    panel->from = panel->below_max ? kernel->max - piece->to : piece->from - kernel->min;
    panel->to = panel->below_max ? kernel->max - piece->from : piece->to - kernel->min;
    return panel->index <= kernel->piece_count;
}

bool pdd_kernel_next_panel(const pdd_kernel *kernel, pdd_panel *panel) {
    panel->index++;
    return kernel->pieces ? next_of_pieces(kernel, panel) : next_of_formula(kernel, panel);
}

static pdd_place place_in(const pdd_kernel *kernel, const pdd_panel *panel, double distance) {
    return panel->below_max ? pdd_place_below_max(kernel, distance)
                            : pdd_place_above_min(kernel, distance);
}

double pdd_panel_lag(const pdd_kernel *kernel, const pdd_panel *panel, double distance) {
    return place_in(kernel, panel, distance).lag;
}

double pdd_panel_pdf(const pdd_kernel *kernel, const pdd_panel *panel, double distance) {
    const pdd_place place = place_in(kernel, panel, distance);
    if (kernel->pieces) {
        return kernel->constant * pdd_piece_formula(kernel, piece_of(kernel, panel), place);
    }
    return kernel->family->density(kernel, place) / kernel->kept;
}
