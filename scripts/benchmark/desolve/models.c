/* The benchmark's models for deSolve's dede. */
#include <R_ext/Rdynload.h>
#include <math.h>
#include <stddef.h>
#include <time.h>

enum { MOMENTS = 5, SIR_PARAMETERS = 2 + MOMENTS };

static void (*lagvalue)(double t, int *states, int count, double *values);

/* The least lag over the greatest, the greatest, and the scaled density's coefficients. */
static double sir_parameters[SIR_PARAMETERS];

/* Finds deSolve's history reader; call it once before solving. */
void connect_desolve(void) {
    lagvalue = (void (*)(double, int *, int, double *))R_GetCCallable("deSolve", "lagvalue");
}

/* R's own CPU clock counts only milliseconds. */
void cpu_seconds(double *seconds) {
    *seconds = (double)clock() / CLOCKS_PER_SEC;
}

static double past(double t, int state, double history) {
    double value = history;
    if (t > 0) {
        lagvalue(t, &state, 1, &value);
    }
    return value;
}

void sir_init(void (*copy)(int *, double *)) {
    int count = SIR_PARAMETERS;
    copy(&count, sir_parameters);
}

/* Pulch's equivalent system in time scaled by the greatest lag: y is S, I, R, x_0..x_4. */
void sir(const int *count, const double *t, const double *y, double *slope) {
    const double sigma = 0.1, theta = 0.05;
    const double least = sir_parameters[0], scale = sir_parameters[1];
    const double *density = sir_parameters + 2, *x = y + 3;
    const double leaving = past(*t - 1, 1, 0.01);
    double entering = past(*t - least, 1, 0.01);
    double waned = 0;
    for (int i = 0; i < MOMENTS; i++) {
        waned += density[i] * x[i];
        slope[3 + i] = entering - leaving + (i > 0 ? i * x[i - 1] : 0);
        entering *= least;
    }
    const double infection = sigma * y[0] * y[1];
    slope[0] = scale * (theta * waned - infection);
    slope[1] = scale * (infection - theta * y[1]);
    slope[2] = scale * theta * (y[1] - waned);
    (void)count;
}

void mackey_glass(const int *count, const double *t, const double *y, double *slope) {
    const double x = past(*t - 17, 0, 1.2);
    slope[0] = 0.2 * x / (1 + pow(x, 10)) - 0.1 * y[0];
    (void)count;
}

void oregonator(const int *count, const double *t, const double *y, double *slope) {
    const double u = y[0], v = y[1];
    const double c = 1.6e9 * u * past(*t - 0.15, 1, 1e-5);
    slope[0] = 0.0804 * v - c + 480 * u - 8e7 * u * u;
    slope[1] = -0.0804 * v - c + 480 * u;
    (void)count;
}
