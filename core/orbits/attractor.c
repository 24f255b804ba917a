#include "orbits/attractor.h"

#include <math.h>
#include <stdlib.h>

#include "base/minmax.h"
#include "orbits/forcing.h"
#include "orbits/kinks.h"
#include "orbits/returns.h"
#include "orbits/run.h"

/* A run is not made longer once it has taken MAX_STEPS. One that rests is made longer too, since it
 * may be slow to leave an unstable equilibrium. */
enum {
    EXTENSIONS = 4,
    RESTING_EXTENSIONS = 2,
    MAX_STEPS = 300000,
    MAX_TRIALS = 3,
    COMPARED_PHASES = 128
};

/* In swings: how near the run must be to an orbit to count as settling on it. */
static const double NEAR = 0.05;

/* An orbit with a multiplier this near to 1 is one of a family. */
static const double ISOLATED = 1e-7;

static const char AT_REST[] = "it comes to rest, to within 1e-4 of each state's size";

/* The greatest difference between two orbits, in swings, with the second shifted in phase. */
static double distance(const pdd_returns *returns, const pdd_orbit *a, const pdd_orbit *b,
                       double shift) {
    double greatest = 0;
    for (int k = 0; k < COMPARED_PHASES; k++) {
        double y[2][PDD_ORBIT_MAX_STATES];
        pdd_orbit_state(a, (k + 0.5) / COMPARED_PHASES, y[0]);
        pdd_orbit_state(b, (k + 0.5) / COMPARED_PHASES + shift, y[1]);
        for (size_t j = 0; j < a->states; j++) {
            greatest = pdd_max(fabs(y[0][j] - y[1][j]) / returns->swing[j], greatest);
        }
    }
    return greatest;
}

static bool is_attractor(const pdd_returns *returns, size_t candidate, const pdd_orbit *guess,
                         const pdd_orbit *orbit) {
    bool accepted = orbit->unstable == 0 && distance(returns, guess, orbit, 0) < NEAR;
    for (size_t k = 0; k < orbit->spectrum_count && accepted; k++) {
        accepted = hypot(orbit->spectrum[k].re - 1, orbit->spectrum[k].im) > ISOLATED;
    }
    for (size_t parts = 2; parts <= candidate + 1 && accepted; parts++) {
        accepted = (candidate + 1) % parts != 0 ||
                   distance(returns, orbit, orbit, 1 / (double)parts) > 1e-5;
    }
    return accepted;
}

/* Takes the forcing's period from a candidate, and moves the candidate's end to a multiple of it.
 */
static pdd_status adopt_period(pdd_equation *equation, pdd_returns *returns, size_t candidate) {
    double period = returns->periods[candidate];
    bool sharp = false;
    const pdd_status status = pdd_forcing_fit(equation, &period, &sharp);
    if (status != PDD_OK) {
        return pdd_is_fatal(status) ? status : PDD_NO_CONVERGENCE;
    }
    if (!sharp) {
        return pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                 "its forcing changes only by jumps, so `period` must be given");
    }
    const double start = equation->member.problem.start;
    equation->member.forcing_period = returns->periods[candidate] = period;
    returns->ends[candidate] = start + period * floor((returns->ends[candidate] - start) / period);
    return PDD_OK;
}

static pdd_status refuse_kinks(pdd_analysis *analysis, pdd_orbit *guess) {
    pdd_status status = pdd_bordered_reserve(analysis, guess);
    if (status == PDD_OK) {
        status = pdd_collocation_evaluate(&analysis->collocation, guess, analysis->residual);
    }
    return status == PDD_OK ? pdd_kinks_refuse(&analysis->collocation, guess) : status;
}

static pdd_status try_candidate(pdd_analysis *analysis, pdd_attractor_search *search,
                                pdd_returns *returns, size_t candidate, pdd_orbit **orbit) {
    pdd_equation *equation = &analysis->equation;
    const double given = equation->member.forcing_period;
    const size_t laps = given > 0 ? candidate + 1 : search->forced;
    pdd_orbit *guess = NULL;
    pdd_status status =
        search->forced && given == 0 ? adopt_period(equation, returns, candidate) : PDD_OK;
    if (status == PDD_OK) {
        status = pdd_returns_guess(returns, candidate, analysis->laws.count, laps, &guess);
    }
    if (status == PDD_OK) {
        status = refuse_kinks(analysis, guess);
    }
    if (status == PDD_OK) {
        status = pdd_orbit_replace(orbit, pdd_orbit_copy(guess));
    }
    if (status == PDD_OK) {
        status = pdd_orbit_correct(analysis, orbit, &search->correction);
    }
    if (status == PDD_OK && !is_attractor(returns, candidate, guess, *orbit)) {
        status = PDD_NO_CONVERGENCE;
    }
    pdd_orbit_free(guess);
    equation->member.forcing_period =
        status == PDD_OK || given > 0 ? equation->member.forcing_period : 0;
    return status == PDD_NOT_FINITE ? PDD_NO_CONVERGENCE : status;
}

static pdd_status search_run(pdd_analysis *analysis, pdd_attractor_search *search,
                             pdd_solution *solution, pdd_orbit **orbit) {
    pdd_returns returns;
    pdd_status status = pdd_returns_find(&returns, &analysis->equation, solution);
    if (status != PDD_OK) {
        return status;
    }
    const char *detail = returns.at_rest ? AT_REST : "it does not repeat";
    status = PDD_NO_CONVERGENCE;
    for (size_t k = 0, trials = 0;
         k < returns.count && trials < MAX_TRIALS && status == PDD_NO_CONVERGENCE; k++) {
        double gap = 0;
        status = pdd_returns_gap(&returns, k, &gap);
        if (status == PDD_OK && gap < search->gap) {
            trials++;
            status = try_candidate(analysis, search, &returns, k, orbit);
            detail =
                gap < 1e-3 ? "it nearly repeats, but no isolated, stable orbit lies there" : detail;
        } else if (status == PDD_OK) {
            status = PDD_NO_CONVERGENCE;
        }
    }
    if (status == PDD_NO_CONVERGENCE) {
        pdd_equation_fail(&analysis->equation, status, detail);
        analysis->equation.error->t = pdd_solution_end(solution);
    }
    return status;
}

pdd_status pdd_attractor_find(pdd_analysis *analysis, pdd_attractor_search search,
                              pdd_orbit **orbit) {
    pdd_equation *equation = &analysis->equation;
    const double value = equation->value;
    *orbit = NULL;
    pdd_status status = pdd_bordered_reserve(analysis, &(pdd_orbit){.states = equation->n});
    bool again = status == PDD_OK;
    for (int extension = 0; again; extension++) {
        status = pdd_equation_set(equation, value);
        const pdd_problem *problem = &equation->member.problem;
        const double finish =
            problem->start + ldexp(problem->finish - problem->start, 2 * extension);
        pdd_solution *solution = NULL;
        if (status == PDD_OK) {
            status = pdd_equation_run(equation, finish, &solution);
        }
        again = false;
        if (status == PDD_OK) {
            again = extension < search.extensions &&
                    pdd_solution_stats(solution).steps < MAX_STEPS &&
                    pdd_solution_end(solution) == finish;
            status = search_run(analysis, &search, solution, orbit);
            again = again && status == PDD_NO_CONVERGENCE &&
                    (equation->error->detail != AT_REST || extension < RESTING_EXTENSIONS);
        }
        if (solution) {
            pdd_solution_free(solution);
        }
    }
    if (status != PDD_OK) {
        pdd_orbit_free(*orbit);
        *orbit = NULL;
    }
    return status;
}

pdd_status pdd_settled_cycle(pdd_problem_family family, pdd_orbit_options options,
                             pdd_orbit **orbit, pdd_error *error) {
    pdd_analysis analysis;
    pdd_attractor_search search = {
        .extensions = EXTENSIONS,
        .gap = NEAR,
        .correction = {.fixed = true, .spectrum = true, .multipliers = options.multipliers}};
    *orbit = NULL;
    pdd_status status = pdd_analysis_init(&analysis, family, 0, options, error);
    if (status == PDD_OK) {
        status = pdd_forcing_detect(&analysis.equation, &search.forced);
    }
    double *period = &analysis.equation.member.forcing_period;
    *period = search.forced ? *period : 0;
    if (status == PDD_OK && *period > 0) {
        bool sharp = false;
        status = pdd_forcing_fit(&analysis.equation, period, &sharp);
    }
    if (status == PDD_OK) {
        status = pdd_attractor_find(&analysis, search, orbit);
    }
    pdd_analysis_release(&analysis);
    error->status = status;
    return status;
}
