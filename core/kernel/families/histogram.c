/* Each bin's count, spread evenly over the bin. */
#include <math.h>

#include "kernel/pieces.h"

static const char *fault(const pdd_kernel_recipe *recipe) {
    if (recipe->count == 0 || !recipe->edges || !recipe->values) {
        return "it needs at least one bin";
    }
    for (size_t k = 0; k < recipe->count; k++) {
        if (!(recipe->edges[k] < recipe->edges[k + 1])) {
            return "its edges must ascend";
        }
        if (!(recipe->values[k] >= 0 && isfinite(recipe->values[k]))) {
            return "its counts must be finite and not negative";
        }
    }
    return NULL;
}

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const char *detail = fault(recipe);
    if (detail) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, detail);
    }
    kernel->min = recipe->edges[0];
    kernel->max = recipe->edges[recipe->count];
    pdd_status status = pdd_kernel_bound(kernel, error);
    if (status == PDD_OK) {
        status = pdd_pieces_of_polynomials(kernel, recipe->edges, recipe->count, 0);
    }
    if (status != PDD_OK) {
        return status;
    }
    for (size_t k = 0; k < recipe->count; k++) {
        kernel->terms[k] = recipe->values[k] / (recipe->edges[k + 1] - recipe->edges[k]);
    }
    return pdd_pieces_finish(kernel, false, error);
}

const pdd_family pdd_histogram_family = {"histogram",     create, pdd_pieces_density,
                                         pdd_pieces_mass, NULL,   pdd_pieces_series,
                                         pdd_pieces_line};
