#include "stability/roots.h"

#include <math.h>
#include <string.h>

#include "polydde/internal/chart.h"
#include "polydde/stability.h"
#include "stability/equilibrium.h"
#include "stability/search.h"
#include "stability/validation.h"

/* A state that was copied with four digits is within this of the equilibrium, relative to itself,
 * plus NEAR_SCALE of the model's scale. */
static const double NEAR_RELATIVE = 1e-3;
static const double NEAR_SCALE = 1e-4;

/* A real part within this share of a root's size is 0, for all that the linearisation can tell. */
static const double AXIS_WIDTH = 1e-11;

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

static pdd_status analyse(const pdd_equilibrium_search *search, pdd_root_request *request,
                          pdd_spectrum *spectrum, pdd_error *error) {
    pdd_status status = pdd_validate_linearisation(&search->linear, error);
    if (status != PDD_OK) {
        return status;
    }
    pdd_characteristic d;
    status = pdd_characteristic_init(&d, &search->linear, error);
    if (status == PDD_OK) {
        request->nullity = search->linear.n - search->newton.rank;
        status = pdd_search_roots(&d, request, spectrum);
    }
    pdd_characteristic_release(&d);
    if (status == PDD_NO_CONVERGENCE) {
        error->detail = "its rightmost roots lie too close together to be counted";
    }
    if (status == PDD_OK && spectrum->conserved > 0) {
        bool in_family = false;
        status = pdd_equilibrium_search_in_family(search, &in_family);
        spectrum->conserved = in_family ? spectrum->conserved : 0;
    }
    return status;
}

static pdd_status find_roots(const pdd_problem *problem, double *state, pdd_root_request request,
                             pdd_spectrum *spectrum, pdd_error *error) {
    *spectrum = (pdd_spectrum){.bound = INFINITY, .essential = -INFINITY};
    if (request.wanted == 0 || request.wanted > PDD_STABILITY_MAX_ROOTS) {
        *error = pdd_error_make(PDD_BAD_ARGUMENT, "the count of roots must be from 1 to 1000");
        return PDD_BAD_ARGUMENT;
    }
    pdd_equilibrium_search search;
    pdd_status status = pdd_equilibrium_search_init(&search, problem, state, error);
    if (status == PDD_OK) {
        status = refine(&search, state, error);
    }
    if (status == PDD_OK) {
        status = analyse(&search, &request, spectrum, error);
    }
    pdd_equilibrium_search_release(&search);
    error->status = status;
    return status;
}

pdd_status pdd_characteristic_roots(const pdd_problem *problem, double *state, size_t count,
                                    pdd_root *roots, pdd_spectrum *spectrum, pdd_error *error) {
    const pdd_root_request request = {.wanted = count, .roots = roots};
    return find_roots(problem, state, request, spectrum, error);
}

pdd_status pdd_deciding_roots(const pdd_problem *problem, double *state, size_t count,
                              pdd_root *roots, pdd_spectrum *spectrum, pdd_error *error) {
    const pdd_root_request request = {.wanted = count, .sign_only = true, .roots = roots};
    return find_roots(problem, state, request, spectrum, error);
}

static pdd_mode leading_mode(const pdd_root_request *request, const pdd_spectrum *spectrum) {
    pdd_mode mode = {.growth = -INFINITY};
    for (size_t i = spectrum->count; i-- > 0;) {
        const pdd_root root = request->roots[i];
        if (spectrum->conserved == 0 || root.re != 0 || root.im != 0) {
            mode.growth = root.re;
            mode.frequency = root.im;
            mode.kind = root.im > 0 ? PDD_CROSSING_HOPF : PDD_CROSSING_BRANCH;
        }
    }
    mode.margin = AXIS_WIDTH * mode.frequency;
    if (spectrum->essential > mode.growth) {
        mode = (pdd_mode){.growth = spectrum->essential, .kind = PDD_CROSSING_ESSENTIAL};
    }
    mode.in_family = spectrum->conserved > 0;
    return mode;
}

pdd_status pdd_leading_mode(const pdd_problem *problem, bool by_history, double *state,
                            pdd_mode *mode, pdd_error *error) {
    pdd_root roots[PDD_STABILITY_MAX_STATES + 1];
    pdd_root_request request = {.sign_only = true, .roots = roots};
    pdd_spectrum spectrum;
    pdd_equilibrium_search search;
    pdd_status status = pdd_equilibrium_search_init(&search, problem, state, error);
    if (status == PDD_OK) {
        status = pdd_equilibrium_search_solve(&search, NULL);
        if (status == PDD_NO_CONVERGENCE) {
            pdd_equilibrium_search_report(&search, error);
        }
    }
    if (status == PDD_OK) {
        memcpy(state, search.linear.y, problem->state_count * sizeof *state);
    }
    if (status == PDD_OK && by_history && search.newton.rank < problem->state_count) {
        status = pdd_equilibrium_search_follow_history(&search, state, error);
        if (status == PDD_OK && !is_near(&search.linear, state)) {
            memcpy(search.linear.y, state, problem->state_count * sizeof *state);
            status = refine(&search, state, error);
        }
    }
    if (status == PDD_OK) {
        request.wanted = problem->state_count - search.newton.rank + 1;
        status = analyse(&search, &request, &spectrum, error);
    }
    if (status == PDD_OK) {
        *mode = leading_mode(&request, &spectrum);
    }
    pdd_equilibrium_search_release(&search);
    error->status = status;
    return status;
}
