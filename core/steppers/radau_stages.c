#include "steppers/radau_stages.h"

#include "base/minmax.h"
#include "base/wide.h"

enum { MOST = PDD_RADAU_MOST_STAGES };

#define EXPANDED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#ifdef __clang__
#define INDEPENDENT
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

/* Calls a function with a tableau's number of stages as a constant. */
#define BY_STAGES(function, tableau, ...)                                                          \
    ((tableau)->stages == 3   ? function(3, tableau, __VA_ARGS__)                                  \
     : (tableau)->stages == 5 ? function(5, tableau, __VA_ARGS__)                                  \
                              : function(7, tableau, __VA_ARGS__))

EXPANDED double dot(size_t s, const double *weights, const double *values) {
    double sum = weights[0] * values[0];
    UNROLLED for (size_t b = 1; b < s; b++) {
        sum += weights[b] * values[b];
    }
    return sum;
}

EXPANDED void gather(size_t s, size_t n, const double *stages, double *values) {
    UNROLLED for (size_t b = 0; b < s; b++) {
        values[b] = stages[b * n];
    }
}

/* Where the solver keeps coordinate a of component i: a complex pair's parts are neighbours. */
EXPANDED size_t mode_index(size_t n, size_t a, size_t i) {
    return a == 0 ? i : a % 2 ? a * n + 2 * i : (a - 1) * n + 2 * i + 1;
}

EXPANDED void residual_of(size_t s, const pdd_radau_tableau *restrict tableau, size_t n,
                          bool coupled, double inverse_step, const double *slopes,
                          const double *stages, double *restrict residual) {
    INDEPENDENT for (size_t i = 0; i < n; i++) {
        double z[MOST] = {0};
        double r[MOST] = {0};
        gather(s, n, stages + i, z);
        UNROLLED for (size_t a = 0; a < s; a++) {
            r[a] = slopes[a * n + i] - dot(s, tableau->slopes[a], z) * inverse_step;
        }
        UNROLLED for (size_t a = 0; a < s; a++) {
            residual[coupled ? i * s + a : mode_index(n, a, i)] =
                coupled ? r[a] : dot(s, tableau->to_modes[a], r);
        }
    }
}

PDD_WIDE void pdd_radau_residual(const pdd_radau_tableau *tableau, size_t n, bool coupled,
                                 double inverse_step, const double *slopes, const double *stages,
                                 double *residual) {
    if (coupled) {
        residual_of((size_t)tableau->stages, tableau, n, true, inverse_step, slopes, stages,
                    residual);
    } else {
        BY_STAGES(residual_of, tableau, n, false, inverse_step, slopes, stages, residual);
    }
}

EXPANDED void correct(size_t s, const pdd_radau_tableau *restrict tableau, size_t n, bool coupled,
                      const double *solved, double *restrict stages, double *restrict sizes) {
    INDEPENDENT for (size_t i = 0; i < n; i++) {
        double w[MOST] = {0};
        double size = 0;
        double sum = 0;
        UNROLLED for (size_t a = 0; a < s; a++) {
            w[a] = solved[coupled ? i * s + a : mode_index(n, a, i)];
        }
        UNROLLED for (size_t a = 0; a < s; a++) {
            const double change = coupled ? w[a] : dot(s, tableau->from_modes[a], w);
            stages[a * n + i] += change;
            size = pdd_max(size, fabs(change));
            sum += change;
        }
        sizes[i] = size + 0 * sum;
    }
}

PDD_WIDE void pdd_radau_correct(const pdd_radau_tableau *tableau, size_t n, bool coupled,
                                const double *solved, double *stages, double *sizes) {
    if (coupled) {
        correct((size_t)tableau->stages, tableau, n, true, solved, stages, sizes);
    } else {
        BY_STAGES(correct, tableau, n, false, solved, stages, sizes);
    }
}

EXPANDED void weigh(size_t s, const pdd_radau_tableau *tableau, size_t n,
                    const double *restrict weights, const double *stages, double scale,
                    const double *base, double *restrict out) {
    (void)tableau;
    for (size_t i = 0; i < n; i++) {
        double z[MOST] = {0};
        gather(s, n, stages + i, z);
        out[i] = (base ? base[i] : 0) + scale * dot(s, weights, z);
    }
}

PDD_WIDE void pdd_radau_weigh(const pdd_radau_tableau *tableau, size_t n, const double *weights,
                              const double *stages, double scale, const double *base, double *out) {
    BY_STAGES(weigh, tableau, n, weights, stages, scale, base, out);
}

EXPANDED void interpolate(size_t s, const pdd_radau_tableau *restrict tableau, size_t n,
                          const double *y, const double *stages, double *restrict piece) {
    for (size_t i = 0; i < n; i++, piece += PDD_PIECE_TERMS) {
        pdd_lanes low = {y[i]};
        pdd_lanes high = {0};
        UNROLLED for (size_t a = 0; a < s; a++) {
            low += PDD_LANES_AT(tableau->powers[a]) * stages[a * n + i];
            high += PDD_LANES_AT(tableau->powers[a] + PDD_LANES) * stages[a * n + i];
        }
        *(pdd_lanes *)piece = low;
        *(pdd_lanes *)(piece + PDD_LANES) = high;
    }
}

PDD_WIDE void pdd_radau_interpolate(const pdd_radau_tableau *tableau, size_t n, const double *y,
                                    const double *stages, double *piece) {
    BY_STAGES(interpolate, tableau, n, y, stages, piece);
}

/* Z_a is the sum over k of c_k ((1 + ratio * node_a)^k - 1). */
EXPANDED void extrapolate(size_t s, const pdd_radau_tableau *tableau, size_t n, const double *piece,
                          double ratio, double *restrict stages) {
    double powers[PDD_PIECE_TERMS][2 * PDD_LANES] = {{0}};
    UNROLLED for (size_t a = 0; a < s; a++) {
        const double beyond = ratio * tableau->nodes[a];
        UNROLLED for (size_t k = 1; k < PDD_PIECE_TERMS; k++) {
            powers[k][a] = powers[k - 1][a] * (1 + beyond) + beyond;
        }
    }
    for (size_t i = 0; i < n; i++, piece += PDD_PIECE_TERMS) {
        pdd_lanes low = {0};
        pdd_lanes high = {0};
        UNROLLED for (size_t k = 1; k < PDD_PIECE_TERMS; k++) {
            low += PDD_LANES_AT(powers[k]) * piece[k];
            high += PDD_LANES_AT(powers[k] + PDD_LANES) * piece[k];
        }
        UNROLLED for (size_t a = 0; a < s; a++) {
            stages[a * n + i] = a < PDD_LANES ? low[a % PDD_LANES] : high[a % PDD_LANES];
        }
    }
}

PDD_WIDE void pdd_radau_extrapolate(const pdd_radau_tableau *tableau, size_t n, const double *piece,
                                    double ratio, double *stages) {
    BY_STAGES(extrapolate, tableau, n, piece, ratio, stages);
}
