/* The power law at a singular end of a density, or in a heavy tail. */
#ifndef POLYDDE_KERNEL_POWERS_H
#define POLYDDE_KERNEL_POWERS_H

#include "kernel/tabulate/fit.h"

/* Whether a power of the given form matches the density from fit->from to fit->to. */
bool pdd_table_fit_power(pdd_table *table, pdd_piece_form form, pdd_piece_fit *fit);

#endif
