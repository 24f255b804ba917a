/* The special functions behind the gamma and beta distributions. None uses lgamma, which writes to
 * a global and loses digits to cancellation at large shapes. */
#ifndef POLYDDE_KERNEL_SPECIAL_H
#define POLYDDE_KERNEL_SPECIAL_H

#define PDD_ROOT_TWO_PI 2.5066282746310005

/* The density of the gamma distribution of mean 1, at 1: a^a exp(-a) / Gamma(a). */
double pdd_gamma_height(double a);

/* The logarithm of that density at x, over its height. */
double pdd_gamma_log_profile(double a, double x);

/* A continued fraction b0 + a1 / (b1 + a2 / (b2 + ...)), summed forwards by Lentz's method
 * (Applied Optics 15, 1976). */
typedef struct pdd_fraction {
    double value;
    double numerator_ratio;
    double denominator_ratio;
} pdd_fraction;

pdd_fraction pdd_fraction_start(double b0);

/* Takes in one more level, and gives the relative change that it made. */
double pdd_fraction_extend(pdd_fraction *fraction, double a, double b);

#endif
