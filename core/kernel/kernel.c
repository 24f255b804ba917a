/* The making of a kernel, and what it knows of itself. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/family.h"
#include "kernel/pieces.h"

static const pdd_family *const families[] = {
    [PDD_KERNEL_BETA] = &pdd_beta_family,
    [PDD_KERNEL_POLYNOMIAL] = &pdd_polynomial_family,
    [PDD_KERNEL_TRIANGULAR] = &pdd_triangular_family,
    [PDD_KERNEL_HISTOGRAM] = &pdd_histogram_family,
    [PDD_KERNEL_DENSITY] = &pdd_density_family,
    [PDD_KERNEL_GAMMA] = &pdd_gamma_family,
    [PDD_KERNEL_LOGNORMAL] = &pdd_lognormal_family,
    [PDD_KERNEL_WEIBULL] = &pdd_weibull_family,
    [PDD_KERNEL_PARETO] = &pdd_pareto_family,
};

const char *pdd_kernel_family_name(pdd_kernel_family family) {
    const size_t count = sizeof families / sizeof(const pdd_family *);
    return (size_t)family < count ? families[family]->name : NULL;
}

pdd_status pdd_kernel_create(const pdd_kernel_recipe *recipe, pdd_kernel **kernel,
                             pdd_error *error) {
    *kernel = NULL;
    if (!pdd_kernel_family_name(recipe->family)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "there is no such family of kernels");
    }
    *error = pdd_error_make(PDD_NO_MEMORY, NULL);
    pdd_kernel *made = malloc(sizeof *made);
    if (!made) {
        return PDD_NO_MEMORY;
    }
    *made = (pdd_kernel){
        .family = families[recipe->family],
        .min = recipe->min,
        .max = recipe->max,
        .parameters = {recipe->parameters[0], recipe->parameters[1]},
        .mass = 1,
        .kept = 1,
        .tail_power = INFINITY,
        .trusted = INFINITY,
        .abscissa = -INFINITY,
        .piece_degree = -1,
        .knots = made->ends,
    };
    const pdd_status status = made->family->create(made, recipe, error);
    if (status == PDD_OK) {
        *kernel = made;
    } else {
        pdd_kernel_free(made);
    }
    error->status = status;
    return status;
}

void pdd_kernel_free(pdd_kernel *kernel) {
    if (!kernel) {
        return;
    }
    if (kernel->knots != kernel->ends) {
        free(kernel->knots);
    }
    free(kernel->pieces);
    free(kernel->terms);
    free(kernel);
}

double pdd_kernel_min(const pdd_kernel *kernel) {
    return kernel->min;
}

double pdd_kernel_max(const pdd_kernel *kernel) {
    return kernel->max;
}

double pdd_kernel_mass(const pdd_kernel *kernel) {
    return kernel->mass;
}

double pdd_kernel_abscissa(const pdd_kernel *kernel) {
    return kernel->abscissa;
}

bool pdd_kernel_changes_sign(const pdd_kernel *kernel) {
    return kernel->changes_sign;
}

const pdd_knot *pdd_kernel_knots(const pdd_kernel *kernel, size_t *count) {
    *count = kernel->knot_count;
    return kernel->knots;
}

int pdd_kernel_piece_degree(const pdd_kernel *kernel) {
    return kernel->piece_degree;
}

void pdd_kernel_piece_series(const pdd_kernel *kernel, size_t piece, double *series) {
    kernel->family->series(kernel, piece, series);
}

int pdd_kernel_degree(const pdd_kernel *kernel) {
    return kernel->knot_count == 2 ? kernel->piece_degree : -1;
}

pdd_status pdd_kernel_coefficients(const pdd_kernel *kernel, double *coefficients) {
    const int degree = pdd_kernel_degree(kernel);
    if (degree < 0) {
        return PDD_UNSUPPORTED;
    }
    kernel->family->coefficients(kernel, coefficients);
    for (int k = 0; k <= degree; k++) {
        if (!isfinite(coefficients[k])) {
            return PDD_NOT_FINITE;
        }
    }
    return PDD_OK;
}

static int compare_numbers(const double *a, const double *b, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (a[i] < b[i] || a[i] > b[i]) {
            return a[i] < b[i] ? -1 : 1;
        }
    }
    return 0;
}

int pdd_kernel_compare(const pdd_kernel *a, const pdd_kernel *b) {
    if (a == b) {
        return 0;
    }
    enum { KEYS = 7 };
    double keys[2][KEYS];
    for (size_t i = 0; i < 2; i++) {
        const pdd_kernel *k = i == 0 ? a : b;
        const double key[KEYS] = {k->min,
                                  k->max,
                                  k->parameters[0],
                                  k->parameters[1],
                                  k->constant,
                                  (double)k->piece_count,
                                  (double)k->term_count};
        memcpy(keys[i], key, sizeof key);
    }
    int order = strcmp(a->family->name, b->family->name);
    order = order != 0 ? order : compare_numbers(keys[0], keys[1], KEYS);
    order = order != 0 ? order : compare_numbers(a->terms, b->terms, a->term_count);
    for (size_t k = 0; k < a->piece_count && order == 0; k++) {
        order = a->pieces[k].form != b->pieces[k].form
                    ? (int)a->pieces[k].form - (int)b->pieces[k].form
                    : compare_numbers(&a->pieces[k].to, &b->pieces[k].to, 1);
    }
    return order;
}

size_t pdd_kernel_bytes(const pdd_kernel *kernel) {
    return sizeof *kernel + kernel->knot_count * sizeof *kernel->knots +
           kernel->piece_count * sizeof *kernel->pieces + kernel->term_count * sizeof(double);
}
