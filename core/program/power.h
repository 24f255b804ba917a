#ifndef POLYDDE_POWER_H
#define POLYDDE_POWER_H

/* pow(x, y) to the last bit, and faster for the small whole exponents of Hill functions. */
double pdd_power(double x, double y);

#endif
