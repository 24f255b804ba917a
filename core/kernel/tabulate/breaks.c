/* Finds where a density is not smooth, by closing in on its greatest fourth difference. At a break
 * of exponent e that falls like spacing^e, and elsewhere like spacing^4. */
#include "kernel/tabulate/breaks.h"

#include <float.h>
#include <math.h>

/* The difference at a break stands this far above those beside it; noise does not. */
static const double LEAST_CONTRAST = 30;

/* A density that grows by this factor towards a break of no positive exponent has a pole there. */
static const double POLE_GROWTH = 1.2;
static const double POLE_EXPONENT = 0.05;

/* How far a measured exponent may lie from 0, or from a greater whole number, and count as it. */
static const double JUMP_SLACK = 0.02;
static const double KINK_SLACK = 0.15;

/* A fourth difference cannot tell a greater exponent from a smooth function's 4. */
static const double SMOOTHEST_BREAK = 3.5;

enum { GAPS = 16 };

/* The break lies within two spacings of the centre. */
typedef struct bracket {
    double centre;
    double spacing;
} bracket;

static double fourth_difference(const double *v) {
    return fabs((v[0] + v[4]) - 4 * (v[1] + v[3]) + 6 * v[2]);
}

/* Off centre, so that neither an odd nor an even break cancels. */
static double difference_around(pdd_table *table, double lag, double spacing) {
    double values[5];
    for (int j = 0; j < 5; j++) {
        values[j] = pdd_table_value(table, lag + (j - 0.45) * spacing);
    }
    return fourth_difference(values);
}

/* Looks four times closer; false once the differences are lost in rounding. */
static bool narrow(pdd_table *table, bracket *found) {
    const double spacing = found->spacing / 4;
    const double first = found->centre - 2 * found->spacing;
    double values[GAPS + 1];
    double size = 0;
    for (int j = 0; j <= GAPS; j++) {
        values[j] = pdd_table_value(table, first + j * spacing);
        size = fmax(size, fabs(values[j]));
    }
    int best = 0;
    for (int j = 1; j + 4 <= GAPS; j++) {
        best = fourth_difference(values + j) > fourth_difference(values + best) ? j : best;
    }
    const double rise = fmax(fabs(values[1] - values[0]), fabs(values[GAPS] - values[GAPS - 1]));
    if (fourth_difference(values + best) <= 16 * DBL_EPSILON * (size + rise * first / spacing)) {
        return false;
    }
    *found = (bracket){first + (best + 2) * spacing, spacing};
    return true;
}

/* Narrows a jump down to two neighbouring numbers. */
static bracket bisect_jump(pdd_table *table, bracket found) {
    double low = found.centre - 3 * found.spacing;
    double high = found.centre + 3 * found.spacing;
    const double before = pdd_table_value(table, low);
    const double after = pdd_table_value(table, high);
    while (nextafter(low, high) < high) {
        const double middle = low + (high - low) / 2;
        const double value = pdd_table_value(table, middle);
        *(fabs(value - before) < fabs(value - after) ? &low : &high) = middle;
    }
    return (bracket){high, (high - low) / 2};
}

/* The shortest decimal that fits: the user wrote 1.3, and other breakpoints may meet it. */
static double shortest_decimal(bracket found) {
    double scale = 1;
    for (int digits = 0; digits <= 22; digits++) {
        const double rounded = round(found.centre * scale) / scale;
        if (fabs(rounded - found.centre) <= 2 * found.spacing) {
            return rounded;
        }
        scale *= 10;
    }
    return found.centre;
}

static double height_around(pdd_table *table, double lag, double offset) {
    return fmax(fabs(pdd_table_value(table, lag - offset)),
                fabs(pdd_table_value(table, lag + offset)));
}

/* `reach` is the room on either side. */
static bool classify(pdd_table *table, bracket found, double reach, pdd_knot *knot) {
    const double near = fmin(64 * found.spacing, reach / 20);
    if (near < 8 * found.spacing) {
        return false;
    }
    const double here = difference_around(table, found.centre, near);
    const double beside = fmax(difference_around(table, found.centre - 12 * near, near),
                               difference_around(table, found.centre + 8 * near, near));
    if (!(here > LEAST_CONTRAST * beside)) {
        return false;
    }
    const double exponent = log2(difference_around(table, found.centre, 4 * near) / here) / 2;
    const double far = fmin(4096 * near, reach / 2);
    if (height_around(table, found.centre, near / 8) >
            POLE_GROWTH * height_around(table, found.centre, far) &&
        exponent < POLE_EXPONENT) {
        pdd_table_fail(table, PDD_NOT_FINITE, "the density is not finite", shortest_decimal(found));
    }
    const bool is_whole =
        fabs(exponent - round(exponent)) < (exponent < 0.5 ? JUMP_SLACK : KINK_SLACK);
    *knot = (pdd_knot){0, fmax(is_whole ? round(exponent) : exponent, 0), !is_whole};
    knot->lag = shortest_decimal(knot->exponent == 0 ? bisect_jump(table, found) : found);
    return exponent < SMOOTHEST_BREAK;
}

bool pdd_table_find_break(pdd_table *table, double from, double to, pdd_knot *knot) {
    const double width = to - from;
    bracket found = {from + width / 2, width / 4.001};
    double reach = width / 2;
    while (found.spacing > 8 * DBL_EPSILON * found.centre && narrow(table, &found)) {
        reach = fmin(found.centre - from, to - found.centre);
        if (reach < width / 64) { /* It belongs to the end, or to a later, smaller interval. */
            return false;
        }
    }
    return classify(table, found, reach, knot);
}

double pdd_table_vanishing_order(pdd_table *table, double end, double offset) {
    const double near = pdd_table_value(table, end + offset);
    const double far = pdd_table_value(table, end + 2 * offset);
    const double order = round(log2(far / near));
    return near == 0 && far == 0 ? INFINITY : order >= 0 && isfinite(order) ? order : 0;
}
