#include "stability/search.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "stability/collocation.h"
#include "stability/root_set.h"

enum {
    MAX_LINES = 200,
    MAX_DOUBLINGS = 200,
    SPARE_GUESSES = 4, /* Polished beyond the last root wanted, since their order is rough. */
    SPARE_ROOTS = 24   /* A line with more unwanted roots than this on its right is moved back. */
};

/* Near 1/2, but not round: a line must not pass through a root, and roots are often round. */
static const double NEARLY_HALF = 0.4713;
static const double BISECTION = 0.4871;
/* The floor stays at this share of a transform's abscissa, or, if that is 0, this many slow_rate to
 * its right: at the abscissa D has a singularity. */
static const double INSIDE_ABSCISSA = 0.9999;
static const double RIGHT_OF_AXIS = 1e-8;
/* exp(-s lag) stays below exp(this), so that products of two such factors do not overflow. */
static const double MAX_EXPONENT = 300;
/* The same where only the sign matters. The height of a box grows like exp(this). */
static const double CHEAP_EXPONENT = 3;
/* A box is this much larger than the region that may hold roots, so that none is near its edge. */
static const double BOX_MARGIN = 1.5;
/* The first radii round a known root at 0, over slow_rate, and round a pole, over its modulus. */
static const double ZERO_RADIUS = 1e-13;
static const double POLE_RADIUS = 1e-9;
/* A line passes at most GAP_AT_ZERO slow_rate + GAP |Re s| behind the last root wanted. Further
 * left, the roots multiply and the count costs more. */
static const double GAP_AT_ZERO = 0.2;
static const double GAP = 1e-3;
static const double STRIDE_GROWTH = 1.7;
/* Lines closer than this, relatively, are one line. */
static const double LINE_RESOLUTION = 1e-12;

/* The floor stays this many reciprocal lags right of the essential spectrum. The height of a box,
 * and so the work, grows as the reciprocal of that distance. */
static const double ESSENTIAL_MARGIN = 1e-4;
/* If only the sign matters, the floor stays this far off, or halfway to the axis. A box then has
 * the height for this margin at most: higher up, a chain has settled on its side of its limit. */
static const double COARSE_ESSENTIAL_MARGIN = 0.02;
static const double LEAST_FLOOR = 1e-200;

typedef struct search {
    pdd_root_set found;
    size_t wanted;
    double right;    /* No root lies right of this. */
    double accepted; /* The leftmost line accepted. */
    double refused;  /* The rightmost line with too many roots beyond it to count or to find. */
    double stride;
    double height_line; /* A box left of this has the height of one from here. */
    bool finite;        /* There are finitely many roots, all right of the floor. */
} search;

static double essential_floor(const pdd_essential *essential, bool sign_only) {
    if (essential->limit == -INFINITY) {
        return -INFINITY;
    }
    const double margin =
        (sign_only ? COARSE_ESSENTIAL_MARGIN : ESSENTIAL_MARGIN) / essential->longest_lag;
    const double room =
        fmax(-NEARLY_HALF * essential->limit, RIGHT_OF_AXIS / essential->longest_lag);
    return essential->limit + (sign_only ? fmin(margin, room) : margin);
}

/* Keeps clear of the essential spectrum, of the branch point of s^order, of the edge of a
 * transform's domain, and of the overflow of exp(-s lag). */
static void choose_floor(search *s, bool sign_only) {
    const pdd_characteristic *d = s->found.d;
    double floor = essential_floor(&d->essential, sign_only);
    double fastest = 0;
    s->height_line = sign_only && floor > -INFINITY
                         ? d->essential.limit + COARSE_ESSENTIAL_MARGIN / d->essential.longest_lag
                         : -INFINITY;
    for (size_t i = 0; i < d->linear->n; i++) {
        if (d->order[i] > 0 && d->order[i] < 1) {
            const double share = fmax(pow(RIGHT_OF_AXIS, 1 / d->order[i]), LEAST_FLOOR);
            floor = fmax(floor, share * d->slow_rate);
        }
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        const pdd_transfer *transfer = &d->transfers[k];
        const double limit = pdd_transfer_limit(transfer);
        floor = fmax(floor, limit == 0 ? RIGHT_OF_AXIS * d->slow_rate : INSIDE_ABSCISSA * limit);
        floor = fmax(floor, -MAX_EXPONENT / (transfer->kernel ? transfer->reach : transfer->lag));
        if (sign_only) {
            floor =
                fmax(floor, -CHEAP_EXPONENT / (transfer->kernel ? transfer->reach : transfer->lag));
            floor = fmax(floor, transfer->table.count > 0 ? transfer->table.leftmost : floor);
        }
        fastest = fmax(fastest, transfer->rate);
    }
    s->finite = isinf(floor);
    /* With rational transforms only, every root has |s| <= 2 (fastest + max_rate). */
    s->found.floor = s->finite ? -2.1 * (fastest + d->max_rate) : floor;
}

static bool add_known_points(search *s, size_t nullity) {
    pdd_root_set *found = &s->found;
    const pdd_characteristic *d = found->d;
    bool added = true;
    if (nullity > 0 && found->floor > 0) {
        pdd_root_set_add(found, (pdd_cluster){0, 0, (long)nullity});
    } else if (nullity > 0) {
        added = pdd_root_set_add_point(found, 0, ZERO_RADIUS * d->slow_rate, (long)nullity);
    }
    for (size_t k = 0; k < d->transfer_count && added; k++) {
        const pdd_transfer *transfer = &d->transfers[k];
        if (pdd_transfer_has_pole(transfer) && -transfer->rate > found->floor) {
            added = pdd_root_set_add_point(found, -transfer->rate, POLE_RADIUS * transfer->rate,
                                           LONG_MIN);
        }
    }
    return added;
}

/* The index of the cluster that holds root number `rank`, from 1; or the count of clusters. */
static size_t find_rank(const pdd_root_set *found, size_t rank) {
    size_t seen = 0;
    for (size_t i = 0; i < found->count; i++) {
        seen += found->clusters[i].multiplicity > 0 ? (size_t)found->clusters[i].multiplicity : 0;
        if (seen >= rank) {
            return i;
        }
    }
    return found->count;
}

/* The real part of the last root wanted, or -INFINITY while there are too few. */
static double last_wanted(const search *s) {
    const size_t index = find_rank(&s->found, s->wanted);
    return index < s->found.count ? creal(s->found.clusters[index].s) : -INFINITY;
}

static pdd_status polish_guesses(search *s) {
    double complex *guesses = NULL;
    size_t count = 0;
    const pdd_status status = pdd_collocation_guesses(s->found.d, s->wanted, &guesses, &count);
    size_t spare = SPARE_GUESSES;
    for (size_t i = 0; i < count && i < 2 * s->wanted + SPARE_ROOTS && spare > 0; i++) {
        spare -= creal(guesses[i]) < last_wanted(s) ? 1 : 0;
        pdd_root_set_polish(&s->found, guesses[i]);
    }
    free(guesses);
    return status;
}

/* A little left of a root, and short of the next one that can be told from it. */
static double line_behind(const search *s, size_t index) {
    const pdd_cluster root = s->found.clusters[index];
    const double re = creal(root.s);
    double gap = GAP_AT_ZERO * s->found.d->slow_rate + GAP * fabs(re);
    for (size_t i = index + 1; i < s->found.count; i++) {
        const double distance = re - creal(s->found.clusters[i].s);
        if (distance > 4 * fmax(root.radius, s->found.clusters[i].radius)) {
            gap = fmin(gap, distance);
        }
    }
    return re - NEARLY_HALF * gap;
}

static double next_line(search *s) {
    const size_t index = find_rank(&s->found, s->wanted);
    double line = 0;
    if (index < s->found.count) {
        line = line_behind(s, index);
    } else {
        line = fmin(s->accepted, 0) - s->stride;
        s->stride *= STRIDE_GROWTH;
    }
    line = fmax(line, s->found.floor);
    return line > s->refused ? line : s->refused + BISECTION * (s->accepted - s->refused);
}

/* A box with every root right of the line well inside its other three edges. */
static bool enclose(const search *s, double line, pdd_box *box) {
    double height = s->found.d->slow_rate;
    for (int i = 0; i < MAX_DOUBLINGS; i++) {
        if (pdd_characteristic_excludes(s->found.d, fmax(line, s->height_line), height)) {
            *box = (pdd_box){line, s->right, 0, BOX_MARGIN * height};
            return true;
        }
        height *= 2;
    }
    return false;
}

static bool accepts(search *s, double line) {
    pdd_box box;
    long count = 0;
    return enclose(s, line, &box) && pdd_count_in_box(s->found.d, box, &count) &&
           count - pdd_root_set_count(&s->found, box) <= 2 * (long)s->wanted + SPARE_ROOTS &&
           pdd_root_set_complete(&s->found, box, count);
}

static bool is_over(const search *s) {
    const double resolution = LINE_RESOLUTION * (fabs(s->accepted) + s->found.d->slow_rate);
    return last_wanted(s) > s->accepted || s->accepted <= s->found.floor ||
           s->accepted - s->refused < resolution;
}

static void move_line(search *s) {
    const pdd_characteristic *d = s->found.d;
    s->right = d->slow_rate;
    while (s->right < d->max_rate && !pdd_characteristic_excludes(d, s->right, 0)) {
        s->right *= 2;
    }
    s->right = BOX_MARGIN * fmax(s->right, s->found.floor);
    s->accepted = s->right;
    s->refused = -INFINITY;
    s->stride = NEARLY_HALF * d->slow_rate;
    for (int i = 0; i < MAX_LINES && !is_over(s); i++) {
        const double line = next_line(s);
        if (accepts(s, line)) {
            s->accepted = line;
        } else {
            s->refused = line;
        }
    }
}

static pdd_status report(const search *s, const pdd_root_request *request, pdd_spectrum *spectrum) {
    const size_t nullity = request->nullity;
    const pdd_essential *essential = &s->found.d->essential;
    const bool reached_floor = s->accepted <= s->found.floor;
    *spectrum = (pdd_spectrum){.bound = reached_floor && s->finite ? -INFINITY : s->accepted,
                               .essential = essential->abscissa,
                               .essential_is_exact = essential->attained};
    for (size_t i = 0; i < s->found.count; i++) {
        const pdd_cluster root = s->found.clusters[i];
        if (root.s == 0 && root.multiplicity == (long)nullity) {
            spectrum->conserved = nullity;
        }
        const bool counted = creal(root.s) > s->accepted || (root.s == 0 && reached_floor);
        for (long copy = 0; counted && copy < root.multiplicity; copy++) {
            if (spectrum->count < s->wanted) {
                request->roots[spectrum->count++] = (pdd_root){creal(root.s), cimag(root.s)};
            } else {
                spectrum->bound = fmax(spectrum->bound, creal(root.s));
            }
        }
    }
    const bool decided = spectrum->count > 0 || reached_floor || s->accepted < 0;
    return decided || essential->abscissa >= 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

pdd_status pdd_search_roots(pdd_characteristic *d, const pdd_root_request *request,
                            pdd_spectrum *spectrum) {
    if (request->sign_only && d->essential.abscissa > 0) {
        *spectrum = (pdd_spectrum){.bound = INFINITY, .essential = d->essential.abscissa};
        return PDD_OK;
    }
    const size_t wanted = request->wanted;
    search s = {.found = {.d = d, .capacity = 8 * wanted + d->transfer_count + 512},
                .wanted = wanted};
    s.found.clusters = calloc(s.found.capacity, sizeof *s.found.clusters);
    if (!s.found.clusters) {
        return PDD_NO_MEMORY;
    }
    choose_floor(&s, request->sign_only);
    pdd_status status =
        add_known_points(&s, request->nullity) ? polish_guesses(&s) : PDD_NO_CONVERGENCE;
    if (status == PDD_OK) {
        move_line(&s);
        status = report(&s, request, spectrum);
    }
    free(s.found.clusters);
    return status;
}
