/* The Caputo derivative of t + t^3, on meshes whose steps jump over many decades. */
#include <stdio.h>

#include "state/caputo.h"

enum { STATES = 6 };

static const double ORDERS[STATES] = {0.5, 1e-3, 1, 0.999999, 0.5, 0.2};
static const double STEPS[] = {1e-40, 1e-12, 0.3, 1e-9, 1e-9, 2, 0.7, 1e-4, 40, 1e-11, 5, 900};

static double exact(double order, double t) {
    return pow(t, 1 - order) / tgamma(2 - order) + 6 * pow(t, 3 - order) / tgamma(4 - order);
}

static void try_piece(pdd_history *history, double step) {
    const double zeros[STATES] = {0};
    const double t = history->end;
    pdd_history_try_line(history, t + step, zeros, NULL);
    const double h = history->pieces[history->count].to - t;
    for (size_t i = 0; i < STATES; i++) {
        double *c = pdd_history_polynomial(history, history->count, i);
        c[0] = t + t * t * t;
        c[1] = (1 + 3 * t * t) * h;
        c[2] = 3 * t * h * h;
        c[3] = h * h * h;
    }
}

static double error_at(pdd_caputo *caputo, const pdd_history *history, double theta) {
    double slope[STATES] = {0};
    if (pdd_caputo_subtract(caputo, theta, slope) != PDD_OK) {
        return INFINITY;
    }
    const double t = history->end + theta * (history->pieces[history->count].to - history->end);
    double sum = 0;
    for (size_t i = 0; i < STATES; i++) {
        sum += fabs(ORDERS[i] < 1 ? slope[i] / exact(ORDERS[i], t) + 1 : slope[i]);
    }
    return sum;
}

static bool holds(double rtol, double bound) {
    const double zeros[STATES] = {0};
    const pdd_problem problem = {.state_count = STATES, .constant_history = zeros, .finish = 1000};
    pdd_history history;
    pdd_caputo *caputo = NULL;
    bool ok = pdd_history_init(&history, &problem) == PDD_OK &&
              pdd_history_reserve(&history) == PDD_OK &&
              pdd_caputo_create(&history, ORDERS, problem.finish, rtol, &caputo) == PDD_OK;
    for (size_t k = 0; k < sizeof STEPS / sizeof *STEPS && ok; k++) {
        try_piece(&history, 1e-3 * STEPS[k]); /* As if it had been rejected. */
        double error = error_at(caputo, &history, 1);
        try_piece(&history, STEPS[k]);
        error += error_at(caputo, &history, 0.01) + error_at(caputo, &history, 1);
        ok = error <= bound && pdd_history_accept(&history, -INFINITY) == PDD_OK;
        if (!ok) {
            (void)fprintf(stderr, "step %zu errs by %g at rtol %g\n", k, error, rtol);
        }
    }
    pdd_caputo_free(caputo);
    pdd_history_release(&history);
    return ok;
}

int main(void) {
    return !(holds(1e-3, 1e-5) && holds(1e-8, 1e-10) && holds(1e-14, 1e-13));
}
