#include "kernel/pieces.h"

#include <math.h>
#include <stdlib.h>

#include "quadrature/chebyshev.h"
#include "quadrature/legendre.h"

static double series_value(const pdd_kernel *kernel, const pdd_piece_of_density *piece,
                           double offset) {
    const double *terms = kernel->terms + piece->first_term;
    const double x = 2 * offset / (piece->to - piece->from) - 1;
    if (piece->form == PDD_FORM_LEGENDRE) {
        return pdd_legendre_sum(terms, piece->term_count, x);
    }
    const double sum = pdd_chebyshev_sum(terms, piece->term_count, x);
    return piece->form == PDD_FORM_CHEBYSHEV ? sum : exp(sum);
}

/* How far a place is above a lag, by way of the nearer end. */
static double offset_from(const pdd_kernel *kernel, double lag, pdd_place place) {
    return place.above_min <= place.below_max ? (kernel->min - lag) + place.above_min
                                              : (kernel->max - lag) - place.below_max;
}

static bool is_power(const pdd_piece_of_density *piece) {
    return piece->form >= PDD_FORM_POWER_AT_MIN;
}

/* The distance of a power's inner edge from its origin. */
static double power_reach(const pdd_kernel *kernel, const pdd_piece_of_density *piece) {
    return piece->form == PDD_FORM_POWER_TAIL ? piece->from - kernel->min : piece->to - piece->from;
}

static double power_ratio(const pdd_kernel *kernel, const pdd_piece_of_density *piece,
                          pdd_place place) {
    const double distance =
        piece->form == PDD_FORM_POWER_AT_MAX ? place.below_max : place.above_min;
    return distance / power_reach(kernel, piece);
}

double pdd_with_proper_sign(const pdd_kernel *kernel, double value) {
    return kernel->changes_sign || value * copysign(1, kernel->mass) > 0 ? value : 0;
}

double pdd_piece_formula(const pdd_kernel *kernel, const pdd_piece_of_density *piece,
                         pdd_place place) {
    if (is_power(piece)) {
        const double *terms = kernel->terms + piece->first_term;
        return terms[0] * pow(power_ratio(kernel, piece, place), terms[1]);
    }
    const double offset = offset_from(kernel, piece->from, place);
    return pdd_with_proper_sign(kernel, series_value(kernel, piece, offset));
}

/* The last piece that starts at or before the lag. */
static const pdd_piece_of_density *find(const pdd_kernel *kernel, double lag) {
    size_t low = 0;
    size_t high = kernel->piece_count;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        *(kernel->pieces[middle].from <= lag ? &low : &high) = middle;
    }
    return &kernel->pieces[low];
}

double pdd_pieces_density(const pdd_kernel *kernel, pdd_place place) {
    const pdd_piece_of_density *piece = find(kernel, place.lag);
    if (place.lag > piece->to && piece->to < kernel->max) {
        return 0;
    }
    return kernel->constant * pdd_piece_formula(kernel, piece, place);
}

/* Of a series, over `length` from an offset in its piece. Adds to *magnitude that of |series|. */
static double series_mass(const pdd_kernel *kernel, const pdd_piece_of_density *piece,
                          double offset, double length, double *magnitude) {
    const bool is_polynomial = piece->form != PDD_FORM_EXP_CHEBYSHEV;
    const pdd_rule rule = pdd_legendre_rule(is_polynomial ? piece->term_count / 2 + 1 : 24);
    const size_t parts = !is_polynomial ? 4 : piece->term_count < 64 ? 1 : piece->term_count / 8;
    const double step = length / (double)parts;
    double sum = 0;
    for (size_t part = 0; part < parts; part++) {
        for (size_t j = 0; j < rule.count; j++) {
            const double x = offset + ((double)part + rule.nodes[j]) * step;
            const double term = step * rule.weights[j] * series_value(kernel, piece, x);
            sum += term;
            *magnitude += fabs(term);
        }
    }
    return sum;
}

static double partial_mass(const pdd_kernel *kernel, const pdd_piece_of_density *piece,
                           pdd_place place, bool after) {
    if (is_power(piece)) {
        const double power = kernel->terms[piece->first_term + 1] + 1;
        const double outer = piece->mass * pow(power_ratio(kernel, piece, place), power);
        return after == (piece->form != PDD_FORM_POWER_AT_MIN) ? outer : piece->mass - outer;
    }
    const double width = piece->to - piece->from;
    const double offset = fmin(offset_from(kernel, piece->from, place), width);
    const double rest = fmax(-offset_from(kernel, piece->to, place), 0);
    double magnitude = 0;
    return series_mass(kernel, piece, after ? offset : 0, after ? rest : offset, &magnitude);
}

double pdd_pieces_mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const pdd_piece_of_density *piece = find(kernel, place.lag);
    const double whole_pieces = after ? piece->mass_after : piece->mass_before;
    return kernel->constant * (whole_pieces + partial_mass(kernel, piece, place, after));
}

void pdd_pieces_series(const pdd_kernel *kernel, size_t piece, double *series) {
    const double *terms = kernel->terms + kernel->pieces[piece].first_term;
    for (int k = 0; k <= kernel->piece_degree; k++) {
        series[k] = kernel->constant * terms[k];
    }
}

void pdd_pieces_line(const pdd_kernel *kernel, double *coefficients) {
    pdd_pieces_series(kernel, 0, coefficients);
    if (kernel->piece_degree == 1) {
        coefficients[1] /= kernel->unit;
        coefficients[0] -= coefficients[1] * (kernel->min + kernel->max);
        coefficients[1] *= 2;
    }
}

const pdd_piece_of_density *pdd_pieces_horizon(const pdd_kernel *kernel, double fraction,
                                               double *allowed) {
    double whole = 0;
    for (size_t k = 0; k < kernel->piece_count; k++) {
        whole += kernel->pieces[k].magnitude;
    }
    *allowed = fraction * whole * kernel->constant;
    const pdd_piece_of_density *piece = &kernel->pieces[kernel->piece_count - 1];
    double beyond = piece->magnitude;
    while (piece > kernel->pieces && beyond <= fraction * whole) {
        beyond += (--piece)->magnitude;
    }
    return piece;
}

pdd_status pdd_pieces_of_polynomials(pdd_kernel *kernel, const double *edges, size_t count,
                                     int degree) {
    const size_t terms = (size_t)degree + 1;
    kernel->pieces = calloc(count, sizeof *kernel->pieces);
    kernel->terms = calloc(count + 1, terms * sizeof *kernel->terms);
    kernel->knots = calloc(count + 1, sizeof *kernel->knots);
    if (!kernel->pieces || !kernel->terms || !kernel->knots) {
        return PDD_NO_MEMORY;
    }
    kernel->piece_degree = degree;
    kernel->piece_count = count;
    kernel->term_count = count * terms;
    kernel->knot_count = count + 1;
    for (size_t k = 0; k < count; k++) {
        kernel->pieces[k] = (pdd_piece_of_density){
            .from = edges[k], .to = edges[k + 1], .first_term = k * terms, .term_count = terms};
        kernel->knots[k].lag = edges[k];
    }
    kernel->knots[count].lag = edges[count];
    return PDD_OK;
}

static void set_mass(const pdd_kernel *kernel, pdd_piece_of_density *piece) {
    const double *terms = kernel->terms + piece->first_term;
    const double width = piece->to - piece->from;
    if (is_power(piece)) {
        piece->mass = terms[0] * power_reach(kernel, piece) / fabs(terms[1] + 1);
        piece->magnitude = fabs(piece->mass);
        return;
    }
    piece->mass = series_mass(kernel, piece, 0, width, &piece->magnitude);
    if (piece->form == PDD_FORM_LEGENDRE) {
        piece->mass = terms[0] * width;
    }
}

pdd_status pdd_pieces_finish(pdd_kernel *kernel, bool as_written, pdd_error *error) {
    double before = 0;
    double after = 0;
    for (size_t k = 0; k < kernel->piece_count; k++) {
        set_mass(kernel, &kernel->pieces[k]);
        kernel->pieces[k].mass_before = before;
        before += kernel->pieces[k].mass;
    }
    for (size_t k = kernel->piece_count; k-- > 0;) {
        kernel->pieces[k].mass_after = after;
        after += kernel->pieces[k].mass;
    }
    if (!isfinite(before)) {
        return pdd_kernel_refuse(error, PDD_NOT_FINITE, "the density's integral overflows");
    }
    if (!as_written && !(before > 1e-290)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "the density is 0 everywhere");
    }
    kernel->constant = as_written ? 1 : 1 / before;
    kernel->mass = as_written ? before : 1;
    return PDD_OK;
}
