#include "stability/collocation.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

#include "base/array.h"

enum {
    MIN_DEGREE = 3,
    MAX_DEGREE = 60,
    BASE_DEGREE = 16,    /* Resolves the slowest modes; each further root has one more wave, */
    DEGREE_PER_ROOT = 4, /* which needs at least pi more nodes. */
    TARGET_SIZE = 300,   /* The eigenvalues of a larger matrix cost more than the search. */
    WORK_PER_ROW = 8
};

/* The mesh covers this many times a kernel's reach, to hold most of its tail. */
static const double KERNEL_HORIZON = 1.5;
/* With lag * max_rate below this, the transport rows would swamp the model's own eigenvalues in
 * rounding, and the lags are taken as 0. */
static const double NEGLIGIBLE_LAG = 1e-9;

/* A constraint 0 = g becomes x' = g times this times slow_rate, which moves the slow eigenvalues by
 * about its reciprocal and rounds them by about epsilon times it. */
static const double CONSTRAINT_RATE = 1e7;

/* The unknowns are the present states, and then each channel at each later node. The channels are
 * the delays' signals or the states, whichever are fewer. Node 0 is the present. */
typedef struct mesh {
    const pdd_characteristic *d;
    size_t n;
    bool by_signal;
    size_t channels;
    size_t degree;
    size_t size;
    double horizon;
    double lags[MAX_DEGREE + 1];
    double *matrix;
} mesh;

static double barycentric_weight(const mesh *m, size_t node) {
    return (node % 2 == 0 ? 1 : -1) * (node == 0 || node == m->degree ? 0.5 : 1);
}

/* Adds `weight` times each Lagrange polynomial at a lag. */
static void add_interpolation(const mesh *m, double lag, double weight, double *basis) {
    double sum = 0;
    for (size_t node = 0; node <= m->degree; node++) {
        if (lag == m->lags[node] || m->degree == 0) {
            basis[node] += weight;
            return;
        }
        sum += barycentric_weight(m, node) / (lag - m->lags[node]);
    }
    for (size_t node = 0; node <= m->degree; node++) {
        basis[node] += weight * barycentric_weight(m, node) / (lag - m->lags[node]) / sum;
    }
}

/* u(t, lag) = x(t - lag) obeys du/dt = -du/dlag. Adds `weight` times that slope at a node, as a
 * combination of the nodes' values. */
static void add_slope(const mesh *m, size_t node, double weight, double *basis) {
    for (size_t other = 0; other <= m->degree; other++) {
        if (other != node) {
            const double slope = weight * barycentric_weight(m, other) /
                                 barycentric_weight(m, node) / (m->lags[node] - m->lags[other]);
            basis[other] -= slope;
            basis[node] += slope;
        }
    }
}

/* Adds `weight` times a combination of one channel's nodes to a row. */
static void add_channel(mesh *m, size_t row, size_t channel, double weight, const double *basis) {
    for (size_t j = 0; j < m->n; j++) {
        const double present = m->by_signal
                                   ? pdd_linear_c(m->d->linear, m->d->transfers[channel].delay, j)
                                   : (double)(j == channel);
        m->matrix[row + j * m->size] += weight * basis[0] * present;
    }
    for (size_t node = 1; node <= m->degree; node++) {
        const size_t column = m->n + (node - 1) * m->channels + channel;
        m->matrix[row + column * m->size] += weight * basis[node];
    }
}

static void add_delay(mesh *m, size_t index) {
    const pdd_transfer *transfer = &m->d->transfers[index];
    double lags[PDD_TRANSFER_NODES];
    double weights[PDD_TRANSFER_NODES];
    double values[MAX_DEGREE + 1] = {0};
    double slopes[MAX_DEGREE + 1] = {0};
    const size_t count = pdd_transfer_rule(transfer, lags, weights);
    for (size_t i = 0; i < count; i++) {
        add_interpolation(m, fmin(lags[i], m->horizon), weights[i], values);
    }
    for (size_t node = 0; transfer->derivative && node <= m->degree; node++) {
        add_slope(m, node, values[node], slopes);
    }
    for (size_t channel = 0; channel < m->channels; channel++) {
        const double read = m->by_signal ? (double)(channel == index)
                                         : pdd_linear_c(m->d->linear, transfer->delay, channel);
        for (size_t i = 0; read != 0 && i < m->n; i++) {
            add_channel(m, i, channel, pdd_linear_b(m->d->linear, i, transfer->delay) * read,
                        transfer->derivative ? slopes : values);
        }
    }
}

/* A fractional order is taken as 1: the guesses are then poor, and the count makes up for it. */
static void assemble(mesh *m) {
    const pdd_characteristic *d = m->d;
    for (size_t j = 0; j < m->n; j++) {
        for (size_t i = 0; i < m->n; i++) {
            m->matrix[i + j * m->size] = pdd_linear_a(d->linear, i, j);
        }
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        add_delay(m, k);
    }
    for (size_t i = 0; i < m->n; i++) {
        for (size_t j = 0; d->order[i] == 0 && j < m->size; j++) {
            m->matrix[i + j * m->size] *= CONSTRAINT_RATE * d->slow_rate;
        }
    }
    for (size_t node = 1; node <= m->degree; node++) {
        double slopes[MAX_DEGREE + 1] = {0};
        add_slope(m, node, 1, slopes);
        for (size_t channel = 0; channel < m->channels; channel++) {
            add_channel(m, m->n + (node - 1) * m->channels + channel, channel, 1, slopes);
        }
    }
}

static mesh plan(const pdd_characteristic *d, size_t wanted) {
    mesh m = {.d = d, .n = d->linear->n, .by_signal = d->transfer_count < d->linear->n};
    m.channels = m.by_signal ? d->transfer_count : m.n;
    for (size_t k = 0; k < d->transfer_count; k++) {
        const pdd_transfer *transfer = &d->transfers[k];
        const bool spread = transfer->kernel || transfer->shape > 0;
        m.horizon = fmax(m.horizon, (spread ? KERNEL_HORIZON : 1) * transfer->reach);
    }
    if (m.horizon * d->max_rate > NEGLIGIBLE_LAG) {
        const double affordable = fmin((double)TARGET_SIZE / (double)m.channels, MAX_DEGREE);
        m.degree = (size_t)fmax(fmin(BASE_DEGREE + DEGREE_PER_ROOT * (double)wanted, affordable),
                                MIN_DEGREE);
    }
    for (size_t node = 1; node <= m.degree; node++) {
        m.lags[node] = m.horizon * (1 - cos(acos(-1) * (double)node / (double)m.degree)) / 2;
    }
    m.size = m.n + m.channels * m.degree;
    return m;
}

int pdd_rightmost_first(const void *a, const void *b) {
    const double complex x = *(const double complex *)a;
    const double complex y = *(const double complex *)b;
    if (creal(x) != creal(y)) {
        return creal(x) > creal(y) ? -1 : 1;
    }
    return (cimag(x) > cimag(y)) - (cimag(x) < cimag(y));
}

/* A failure gives no guesses. That is not an error: the count finds the roots that are missing. */
static size_t find_eigenvalues(const mesh *m, double complex *values) {
    const lapack_int size = (lapack_int)m->size;
    double *re = m->matrix + m->size * m->size;
    double *im = re + m->size;
    for (size_t i = 0; i < m->size * m->size; i++) {
        if (!isfinite(m->matrix[i])) {
            return 0;
        }
    }
    const lapack_int info =
        LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'N', size, m->matrix, size, re, im, NULL, 1, NULL,
                           1, im + size, WORK_PER_ROW * size);
    size_t count = 0;
    for (size_t i = 0; i < m->size && info == 0; i++) {
        if (im[i] >= 0) {
            values[count++] = re[i] + I * im[i];
        }
    }
    qsort(values, count, sizeof *values, pdd_rightmost_first);
    return count;
}

pdd_status pdd_collocation_guesses(const pdd_characteristic *d, size_t wanted,
                                   double complex **guesses, size_t *count) {
    mesh m = plan(d, wanted);
    m.matrix = pdd_array_new(m.size * (m.size + 2 + WORK_PER_ROW), sizeof *m.matrix);
    *guesses = pdd_array_new(m.size, sizeof **guesses);
    *count = 0;
    const pdd_status status = m.matrix && *guesses ? PDD_OK : PDD_NO_MEMORY;
    if (status == PDD_OK) {
        assemble(&m);
        *count = find_eigenvalues(&m, *guesses);
    }
    free(m.matrix);
    return status;
}
