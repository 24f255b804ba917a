#include "state/system.h"

#include <stdlib.h>
#include <string.h>

#include "kernel/shape.h"
#include "polydde/internal/structure.h"

static pdd_status copy_left_side(pdd_system *system, const pdd_problem *problem) {
    const size_t n = problem->state_count;
    bool is_algebraic = false;
    bool is_fractional = false;
    for (size_t i = 0; i < n; i++) {
        is_algebraic |= problem->algebraic && problem->algebraic[i];
        is_fractional |= problem->order && problem->order[i] < 1;
    }
    system->algebraic = is_algebraic ? pdd_array_copy(problem->algebraic, n, sizeof(bool)) : NULL;
    system->order = is_fractional ? pdd_array_copy(problem->order, n, sizeof(double)) : NULL;
    system->mass = problem->mass ? pdd_array_copy(problem->mass, n * n, sizeof(double)) : NULL;
    system->context.has_algebraic = is_algebraic || problem->mass;
    const bool failed = (is_algebraic && !system->algebraic) || (is_fractional && !system->order) ||
                        (problem->mass && !system->mass);
    return failed ? PDD_NO_MEMORY : PDD_OK;
}

static pdd_status copy_problem(pdd_system *system, const pdd_problem *problem,
                               const pdd_options *options) {
    system->state_count = problem->state_count;
    system->delay_count = problem->delay_count;
    system->rhs = problem->rhs;
    system->tangent = problem->tangent;
    system->rtol = options->rtol;
    system->owns_delays =
        !problem->structure || !problem->structure->lends_delays || !problem->delays;
    for (size_t i = 0; problem->delays && i < problem->delay_count; i++) {
        system->owns_delays |= problem->delays[i].of.call != NULL; /* The domain wraps those. */
    }
    system->delays = system->owns_delays
                         ? pdd_array_copy(problem->delays, problem->delay_count, sizeof(pdd_delay))
                         : (pdd_delay *)problem->delays;
    system->z = pdd_array_new(problem->delay_count, sizeof(double));
    system->atol = pdd_array_new(problem->state_count, sizeof(double));
    if (!system->delays || !system->z || !system->atol) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < problem->state_count; i++) {
        system->atol[i] =
            pdd_max(options->atol_by_state ? options->atol_by_state[i] : options->atol, 0);
    }
    for (size_t i = 0; i < problem->delay_count; i++) {
        system->is_neutral |= system->delays[i].derivative && !system->delays[i].kernel;
    }
    system->context =
        (pdd_term_context){.history = &system->history,
                           .finish = problem->finish,
                           .rtol = options->rtol,
                           .atol = system->atol,
                           .method = options->method,
                           .nodes = options->nodes,
                           .narrow = problem->structure ? problem->structure->narrow : NULL,
                           .earliest = -INFINITY,
                           .latest = INFINITY,
                           .error = &system->error};
    return pdd_history_init(&system->history, problem);
}

pdd_status pdd_system_complete(pdd_system *system) {
    system->width = system->state_count;
    for (pdd_term *term = system->terms; term; term = term->next) {
        term->auxiliary_offset = system->width;
        system->width += term->auxiliary_count;
        system->announces |= term->type->announce != NULL;
    }
    system->history.width = system->width;
    free(system->atol);
    system->context.atol = system->atol = pdd_array_new(system->width, sizeof(double));
    system->domain.peak = system->peak = pdd_array_new(2 * system->width, sizeof(double));
    if (!system->atol || !system->peak) {
        return PDD_NO_MEMORY;
    }
    system->rounding = system->peak + system->width;
    return pdd_history_reserve(&system->history);
}

pdd_status pdd_system_init(pdd_system *system, const pdd_problem *problem,
                           const pdd_options *options) {
    system->error = pdd_error_make(PDD_OK, NULL);
    pdd_status status = copy_problem(system, problem, options);
    if (status == PDD_OK) {
        status = copy_left_side(system, problem);
    }
    if (status == PDD_OK) {
        status =
            pdd_domain_init(&system->domain, &system->context, system->delays, system->delay_count);
    }
    return status;
}

void pdd_system_release(pdd_system *system) {
    while (system->terms) {
        pdd_term *term = system->terms;
        system->terms = term->next;
        term->type->destroy(term);
    }
    pdd_domain_release(&system->domain);
    pdd_history_release(&system->history);
    free(system->owns_delays ? system->delays : NULL);
    free(system->algebraic);
    free(system->mass);
    free(system->order);
    free(system->z);
    free(system->peak);
    free(system->atol);
}

void pdd_system_announce(pdd_system *system, const double *times, size_t count) {
    for (pdd_term *term = system->terms; term; term = term->next) {
        if (term->type->announce) {
            term->type->announce(term, times, count);
        }
    }
}

double pdd_system_reach(const pdd_system *system) {
    double reach = 0;
    for (const pdd_term *term = system->terms; term; term = term->next) {
        reach = pdd_max(reach, term->reach);
    }
    return reach;
}

double pdd_system_longest_lag(const pdd_system *system) {
    double longest = 0;
    const pdd_kernel *seen = NULL;
    for (size_t i = 0; i < system->delay_count; i++) {
        const pdd_delay *delay = &system->delays[i];
        if (delay->kernel && delay->kernel != seen) {
            seen = delay->kernel;
            longest = pdd_max(longest, pdd_kernel_horizon(seen, PDD_NEGLIGIBLE_TAIL));
        } else if (!delay->kernel && delay->moving_lag.call) {
            longest = pdd_max(longest, delay->max_lag > 0 ? delay->max_lag : INFINITY);
        } else if (!delay->kernel) {
            longest = pdd_max(longest, delay->lag);
        }
    }
    return longest;
}

pdd_status pdd_system_recover(pdd_system *system, pdd_status status, const pdd_stage *stage,
                              double *slope) {
    if (status != PDD_OK && status != PDD_NOT_FINITE) {
        return status;
    }
    pdd_domain *domain = &system->domain;
    if (pdd_domain_lift(domain, stage->y, system->z)) {
        system->stats.evaluations++;
        status = system->rhs.call(system->rhs.context, pdd_system_time(system, stage->t), domain->y,
                                  domain->z, slope);
    }
    const size_t culprit = pdd_first_not_finite(slope, system->width);
    if (status == PDD_OK && culprit == PDD_NO_INDEX) {
        return PDD_OK;
    }
    system->error.state = culprit < system->state_count ? culprit : PDD_NO_INDEX;
    system->error.value = culprit < system->state_count ? slope[culprit] : NAN;
    system->error.delay = pdd_first_not_finite(system->z, system->delay_count);
    return status == PDD_OK ? PDD_NOT_FINITE : status;
}

pdd_stage pdd_system_trial_stage(pdd_system *system, double t, double *y) {
    pdd_history *history = &system->history;
    pdd_history_piece_state(history, history->count, t, system->width, y);
    return (pdd_stage){t, y, t > history->end ? PDD_BEFORE : PDD_AFTER};
}
