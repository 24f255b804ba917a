#include "driver/noise.h"

#include <string.h>

/* There are two windows of samples, and the quieter counts: a true jump or kink spoils only one. */
enum { WINDOW = PDD_NOISE_WORK - 1 };

/* A kernel's integral is a long sum, with about this many roundings of error. */
static const double KERNEL_ROUNDING = 16;

double pdd_noise_direction(size_t i) {
    const double golden = 0.6180339887498949 * (double)(i + 1);
    return (i % 2 ? -0.5 : 0.5) * (1 + golden - floor(golden));
}

/* Exact arithmetic would hide the rounding of the inputs themselves, so every other sample of
 * values has them off by a rounding, and its delays read at a time that is. */
static pdd_status sample(pdd_system *system, const pdd_step *step, pdd_noise_line line, int k,
                         double *y, double *slope) {
    const double shift = line.is_time ? 0 : k * line.spacing;
    const double jitter = !line.is_time && k % 2 ? DBL_EPSILON : 0;
    for (size_t i = 0; i < system->width; i++) {
        y[i] = step->y[i] * (i < system->state_count ? 1 : 1 + shift * pdd_noise_direction(i));
    }
    /* The states move only afterwards: a lag that followed them could sweep over a steep past. */
    const double inside = step->from + 0.5 * (step->to - step->from);
    const double lag =
        pdd_min(pdd_system_reach(system), system->context.finish - system->history.start);
    const pdd_stage stage = {pdd_min(inside + jitter * pdd_max(fabs(inside), lag), step->to), y,
                             PDD_BEFORE};
    const pdd_status status = pdd_system_delays(system, &stage, slope);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t i = 0; i < system->state_count; i++) {
        y[i] *= 1 + (shift + jitter) * pdd_noise_direction(i);
    }
    for (size_t i = 0; !line.is_time && i < system->delay_count; i++) {
        const double rounding = system->delays[i].kernel ? KERNEL_ROUNDING * jitter : jitter;
        system->z[i] *= 1 + (shift + rounding) * pdd_noise_direction(system->width + i);
    }
    const double t = line.is_time ? step->from + line.offset + k * line.spacing : inside;
    system->stats.evaluations++;
    return system->rhs.call(system->rhs.context,
                            pdd_system_time(system, pdd_min(t, system->context.finish)), y,
                            system->z, slope);
}

/* Lowers `noise` to the greatest third difference in the window from sample `first` on. */
static pdd_status measure_window(pdd_system *system, const pdd_step *step, pdd_noise_line line,
                                 int first, double *work, double *noise) {
    const size_t width = system->width;
    for (int k = 0; k < WINDOW; k++) {
        const pdd_status status =
            sample(system, step, line, first + k, work + WINDOW * width, work + (size_t)k * width);
        if (status != PDD_OK) {
            return status;
        }
    }
    for (size_t i = 0; i < width; i++) {
        double greatest = 0;
        for (const double *f = work + i; f < work + (WINDOW - 3) * width; f += width) {
            const double third = (f[3 * width] - f[0]) - 3 * (f[2 * width] - f[width]);
            greatest = isfinite(third) ? pdd_max(greatest, fabs(third)) : greatest;
        }
        noise[i] = pdd_min(noise[i], greatest);
    }
    return PDD_OK;
}

pdd_status pdd_noise_measure(pdd_system *system, const pdd_step *step, pdd_noise_line line,
                             double *work, double *noise) {
    for (size_t i = 0; i < system->width; i++) {
        noise[i] = INFINITY;
    }
    pdd_status status = measure_window(system, step, line, 1, work, noise);
    if (status == PDD_OK) {
        status = measure_window(system, step, line, WINDOW + 1, work, noise);
    }
    if (status == PDD_NOT_FINITE) {
        memset(noise, 0, system->width * sizeof *noise);
        system->error = pdd_error_make(PDD_OK, NULL);
        return PDD_OK;
    }
    return status;
}
