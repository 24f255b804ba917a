/* The line of models/diffusion.lua, for deSolve. diffusion.R runs it. */
#include <R_ext/Rdynload.h>
#include <math.h>

enum { MOST_CELLS = 100000 };

typedef void lag_function(double t, int *indices, int count, double *values);

void diffusion(const int *count, const double *t, const double *y, double *slope, double *out,
               int *sizes);

static lag_function *lag_value;
static int indices[MOST_CELLS];
static double history[MOST_CELLS];
static double past[MOST_CELLS];

void diffusion(const int *count, const double *t, const double *y, double *slope, double *out,
               int *sizes) {
    (void)out;
    (void)sizes;
    const int cells = *count;
    const double pi = 3.141592653589793;
    if (!lag_value) {
        lag_value = (lag_function *)R_GetCCallable("deSolve", "lagvalue");
        for (int i = 0; i < cells; i++) {
            indices[i] = i;
            history[i] = 1.1 + 0.1 * cos((i + 0.5) * pi / cells);
        }
    }
    const double *z = history;
    if (*t > 1) {
        lag_value(*t - 1, indices, cells, past);
        z = past;
    }
    const double spread = (cells / pi) * (cells / pi);
    for (int i = 0; i < cells; i++) {
        const double curvature = y[i - (i > 0)] - 2 * y[i] + y[i + (i + 1 < cells)];
        slope[i] = spread * curvature + 1.8 * y[i] * (1 - z[i]);
    }
}
