#include "continuation/approach.h"

#include <math.h>

#include "base/minmax.h"
#include "continuation/ends.h"

/* A smaller change of growth may be error: of a multiplier, and as a part of a root's modulus. */
static const double MULTIPLIER_NOISE = 1e-6;
static const double ROOT_NOISE = 1e-9;

/* The same for a real root, as a part of the branch's rate. One that only touches 0, as on a
 * pitchfork, would otherwise be approached for ever. */
static const double REAL_NOISE = 1e-7;

/* A hump towards the edge is looked into if it bends by this part of its distance from there. */
static const double SHARP_HUMP = 0.03;

/* The logarithm of a small multiplier is steep, and would foretell crossings that never come. */
static double margin(const pdd_orbit *orbit, size_t k) {
    const double growth = pdd_sample_growth(orbit, k);
    return orbit->intervals > 0 && growth < 0 ? expm1(growth) : growth;
}

/* A cycle that shrinks to a point, or to half its period, takes a multiplier to 1 but not past. */
static bool ends_at_one(const pdd_segment *segment, size_t k) {
    const pdd_orbit *from = segment->ends[0];
    bool direct = false;
    pdd_end_shrinking(&segment->analysis->equation, from, &direct);
    return direct && from->spectrum[k].im == 0 && from->spectrum[k].re > 0;
}

/* Over a hump, the line through two samples on one flank reaches 0 before the curve does. The
 * parabola through all three also sees a hump whose flank has not been sampled. The segment runs
 * from 0 to 1, and the witness is at -back. */
static pdd_doubt doubt_rank(const pdd_segment *segment, pdd_witness witness, double back,
                            size_t k) {
    const pdd_orbit *from = segment->ends[0];
    const double start = margin(from, k);
    const double end = margin(segment->ends[1], k);
    const double before = margin(witness.orbit, k);
    const double turning = fabs(from->spectrum[k].im);
    const double noise = from->intervals > 0 ? pdd_max(MULTIPLIER_NOISE, from->uncertainty)
                         : turning > 0       ? ROOT_NOISE * turning
                                             : REAL_NOISE * witness.rate;
    const double heading = (start - before) / back;
    const double bend = (end - start - heading) / (1 + back);
    if (!(start * end > 0 && fabs(bend) > noise)) {
        return PDD_DOUBT_NONE;
    }
    const double place = 0.5 - (end - start) / (2 * bend);
    const double nearer = fabs(start) < fabs(end) ? start : end;
    if (place < 0 && place > -back && before * start > 0 &&
        bend * back * back / start > SHARP_HUMP) {
        return PDD_DOUBT_EARLIER;
    }
    const bool hump = place > 0 && place < 1 && bend / nearer > SHARP_HUMP;
    return hump || (heading / start < -1 && !ends_at_one(segment, k)) ? PDD_DOUBT_STEP
                                                                      : PDD_DOUBT_NONE;
}

pdd_doubt pdd_approach_doubt(const pdd_segment *segment, pdd_witness witness) {
    if (!witness.orbit) {
        return PDD_DOUBT_NONE;
    }
    const pdd_equation *equation = &segment->analysis->equation;
    const pdd_orbit *from = segment->ends[0];
    const pdd_orbit *to = segment->ends[1];
    const double back = (witness.inside ? -1 : 1) *
                        pdd_sample_distance(equation, witness.orbit, from, pdd_orbit_period(from)) /
                        pdd_sample_distance(equation, from, to, pdd_orbit_period(to));
    pdd_doubt doubt = PDD_DOUBT_NONE;
    for (size_t k = 0;
         k < witness.orbit->spectrum_count && k < from->spectrum_count && k < to->spectrum_count;
         k++) {
        const pdd_doubt own = doubt_rank(segment, witness, back, k);
        doubt = own > doubt ? own : doubt;
    }
    return doubt;
}
