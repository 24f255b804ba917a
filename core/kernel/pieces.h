/* A density held as a list of pieces, each with a short formula. */
#ifndef POLYDDE_KERNEL_PIECES_H
#define POLYDDE_KERNEL_PIECES_H

#include "kernel/family.h"

#define PDD_NEGATIVE_DENSITY "the density is negative"

typedef enum pdd_piece_form {
    PDD_FORM_LEGENDRE,
    PDD_FORM_CHEBYSHEV,
    PDD_FORM_EXP_CHEBYSHEV, /* The series is the density's logarithm. */
    /* Two terms: the density at the inner edge, and the power of the distance from an end. */
    PDD_FORM_POWER_AT_MIN,
    PDD_FORM_POWER_AT_MAX,
    PDD_FORM_POWER_TAIL /* The distance is from min. */
} pdd_piece_form;

typedef struct pdd_piece_of_density {
    double from;
    double to;
    pdd_piece_form form;
    size_t first_term; /* In the kernel's terms. */
    size_t term_count;
    double mass;
    double mass_before;
    double mass_after;
    double magnitude; /* The integral of |density|, roughly. */
} pdd_piece_of_density;

/* Makes `count` pieces of zeroed Legendre series between the edges, and knots that are jumps.
 * The terms have room for one series more. */
pdd_status pdd_pieces_of_polynomials(pdd_kernel *kernel, const double *edges, size_t count,
                                     int degree);

/* Once the pieces are filled in: finds their masses and, unless as_written, scales them to 1. */
pdd_status pdd_pieces_finish(pdd_kernel *kernel, bool as_written, pdd_error *error);

/* The value, or 0 if only rounding can have given it its sign. */
double pdd_with_proper_sign(const pdd_kernel *kernel, double value);

/* One piece's formula, without the kernel's constant, at a place in that piece. */
double pdd_piece_formula(const pdd_kernel *kernel, const pdd_piece_of_density *piece,
                         pdd_place place);

/* The piece in which the horizon of `fraction` lies, and the mass allowed beyond that. */
const pdd_piece_of_density *pdd_pieces_horizon(const pdd_kernel *kernel, double fraction,
                                               double *allowed);

/* Members of a pdd_family. The last is for a degree of 0 or 1. */
double pdd_pieces_density(const pdd_kernel *kernel, pdd_place place);
double pdd_pieces_mass(const pdd_kernel *kernel, pdd_place place, bool after);
void pdd_pieces_series(const pdd_kernel *kernel, size_t piece, double *series);
void pdd_pieces_line(const pdd_kernel *kernel, double *coefficients);

#endif
