#include <math.h>
#include <string.h>

#include "polydde/stability.h"
#include "stability/equilibrium.h"
#include "stability/search.h"
#include "stability/validation.h"

/* A state that was copied with four digits is within this of the equilibrium, relative to itself,
 * plus NEAR_SCALE of the model's scale. */
static const double NEAR_RELATIVE = 1e-3;
static const double NEAR_SCALE = 1e-4;

static bool is_near(const pdd_linear *linear, const double *state) {
    for (size_t i = 0; i < linear->n; i++) {
        const bool at_zero = linear->y[i] == 0 || state[i] == 0;
        const double slack = NEAR_SCALE * (at_zero ? linear->reference : linear->finest_history);
        if (fabs(linear->y[i] - state[i]) > NEAR_RELATIVE * fabs(state[i]) + slack) {
            return false;
        }
    }
    return true;
}

static pdd_status refine(pdd_equilibrium_search *search, double *state, pdd_error *error) {
    const size_t n = search->linear.n;
    pdd_status status = pdd_equilibrium_search_solve(search, NULL);
    if (status == PDD_OK && is_near(&search->linear, state)) {
        memcpy(state, search->linear.y, n * sizeof *state);
    } else if (status == PDD_OK || status == PDD_NO_CONVERGENCE) {
        memcpy(search->linear.y, state, n * sizeof *state);
        status = pdd_linear_evaluate(&search->linear);
        if (status == PDD_OK) {
            status = PDD_BAD_ARGUMENT;
            error->detail = "the state is not an equilibrium";
            pdd_equilibrium_search_report(search, error);
        }
    }
    return status;
}

static pdd_status analyse(const pdd_equilibrium_search *search, size_t count, pdd_root *roots,
                          pdd_spectrum *spectrum) {
    pdd_characteristic d;
    pdd_status status = pdd_characteristic_init(&d, &search->linear);
    if (status == PDD_OK) {
        status =
            pdd_search_roots(&d, search->linear.n - search->newton.rank, count, roots, spectrum);
    }
    pdd_characteristic_release(&d);
    if (status == PDD_OK && spectrum->conserved > 0) {
        bool in_family = false;
        status = pdd_equilibrium_search_in_family(search, &in_family);
        spectrum->conserved = in_family ? spectrum->conserved : 0;
    }
    return status;
}

pdd_status pdd_characteristic_roots(const pdd_problem *problem, double *state, size_t count,
                                    pdd_root *roots, pdd_spectrum *spectrum, pdd_error *error) {
    *spectrum = (pdd_spectrum){.bound = INFINITY};
    if (count == 0 || count > PDD_STABILITY_MAX_ROOTS) {
        *error = pdd_error_make(PDD_BAD_ARGUMENT, "the count of roots must be from 1 to 1000");
        return PDD_BAD_ARGUMENT;
    }
    pdd_equilibrium_search search;
    pdd_status status = pdd_equilibrium_search_init(&search, problem, state, error);
    if (status == PDD_OK) {
        status = refine(&search, state, error);
    }
    if (status == PDD_OK) {
        status = pdd_validate_linearisation(&search.linear, error);
    }
    if (status == PDD_OK) {
        status = analyse(&search, count, roots, spectrum);
        if (status == PDD_NO_CONVERGENCE) {
            error->detail = "its rightmost roots lie too close together to be counted";
        }
    }
    pdd_equilibrium_search_release(&search);
    error->status = status;
    return status;
}
