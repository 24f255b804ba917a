/* A line up from min to the mode, and a line down to max. Either may be missing. */
#include "kernel/pieces.h"

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double mode = recipe->parameters[0];
    pdd_status status = pdd_kernel_bound(kernel, error);
    if (status != PDD_OK) {
        return status;
    }
    if (!(mode >= kernel->min && mode <= kernel->max)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it needs min <= mode <= max");
    }
    const bool rises = mode > kernel->min;
    const bool falls = mode < kernel->max;
    const size_t count = rises && falls ? 2 : 1;
    const double edges[] = {kernel->min, mode, kernel->max};
    status = pdd_pieces_of_polynomials(kernel, rises ? edges : edges + 1, count, 1);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t k = 0; k < count; k++) {
        kernel->terms[2 * k] = 1;
        kernel->terms[2 * k + 1] = k == 0 && rises ? 1 : -1;
    }
    kernel->knots[1].exponent = 1;
    kernel->knots[0].exponent = rises;
    kernel->knots[count].exponent = falls;
    return pdd_pieces_finish(kernel, false, error);
}

const pdd_family pdd_triangular_family = {"triangular",    create, pdd_pieces_density,
                                          pdd_pieces_mass, NULL,   pdd_pieces_series,
                                          pdd_pieces_line};
