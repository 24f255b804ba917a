#include "driver/record.h"

#include <stdlib.h>
#include <string.h>

static pdd_status init_kept(pdd_kept *kept, const pdd_problem *problem,
                            const pdd_options *options) {
    const bool with_delays = options->keep_delays && problem->delay_count > 0;
    kept->count = options->at_count;
    kept->times = pdd_array_copy(options->at, kept->count, sizeof(double));
    kept->states = pdd_array_new(kept->count, problem->state_count * sizeof(double));
    if (with_delays) {
        kept->delays = pdd_array_new(kept->count, problem->delay_count * sizeof(double));
    }
    return kept->times && kept->states && (kept->delays || !with_delays) ? PDD_OK : PDD_NO_MEMORY;
}

static pdd_status continue_from(pdd_solution *solution, pdd_solution *previous,
                                const double *matrix) {
    pdd_history *history = &solution->system.history;
    pdd_history *earlier = &previous->system.history;
    const char **fault = &solution->system.error.detail;
    if (previous->kept.times) {
        *fault = "the earlier solution was solved with `at`, so its past was not kept";
    } else if (earlier->state_count != history->state_count) {
        *fault = "the earlier solution has another number of states";
    } else if (history->start > earlier->end + pdd_time_resolution(earlier->end)) {
        *fault = "the earlier solution ends before the start";
    }
    return *fault ? PDD_BAD_ARGUMENT : pdd_history_continue(history, earlier, matrix);
}

pdd_status pdd_record_init(pdd_solution *solution, const pdd_problem *problem,
                           const pdd_options *options, const double *matrix) {
    pdd_status status = pdd_system_init(&solution->system, problem, options);
    if (status == PDD_OK && problem->previous) {
        status = continue_from(solution, problem->previous, matrix);
    }
    if (status == PDD_OK) {
        status = pdd_terms_create(&solution->system, &solution->moving);
    }
    if (status != PDD_OK) {
        return status;
    }
    solution->work = pdd_array_new(2 * solution->system.width, sizeof(double));
    if (!solution->work) {
        return PDD_NO_MEMORY;
    }
    return options->at ? init_kept(&solution->kept, problem, options) : PDD_OK;
}

void pdd_solution_free(pdd_solution *solution) {
    while (solution) {
        pdd_solution *adopted = solution->adopted;
        pdd_system_release(&solution->system);
        free(solution->kept.times);
        free(solution->kept.states);
        free(solution->kept.delays);
        free(solution->kept.last_delays);
        free(solution->firings);
        free(solution->warnings);
        free(solution->discontinuities);
        free(solution->work);
        free(solution);
        solution = adopted;
    }
}

static pdd_status keep_delays(pdd_solution *solution, double t, double *z) {
    pdd_system *system = &solution->system;
    const pdd_stage stage = pdd_system_trial_stage(system, t, solution->work);
    const pdd_status status = pdd_system_delays(system, &stage, solution->work + system->width);
    memcpy(z, system->z, system->delay_count * sizeof *z);
    return status;
}

static pdd_status keep_next(pdd_solution *solution) {
    pdd_kept *kept = &solution->kept;
    pdd_history *history = &solution->system.history;
    const double t = kept->times[kept->reached];
    double *y = kept->states + kept->reached * history->state_count;
    if (t < history->start) {
        return pdd_history_initial(history, t, y);
    }
    pdd_history_piece_state(history, history->count, t, history->state_count, y);
    if (!kept->delays) {
        return PDD_OK;
    }
    return keep_delays(solution, t, kept->delays + kept->reached * solution->system.delay_count);
}

pdd_status pdd_record_outputs(pdd_solution *solution, double until) {
    pdd_kept *kept = &solution->kept;
    while (kept->reached < kept->count && kept->times[kept->reached] < until) {
        const pdd_status status = keep_next(solution);
        if (status != PDD_OK) {
            return status;
        }
        kept->reached++;
    }
    return PDD_OK;
}

pdd_status pdd_record_end(pdd_solution *solution) {
    pdd_kept *kept = &solution->kept;
    const double end = solution->system.history.end;
    const pdd_status status = pdd_record_outputs(solution, nextafter(end, INFINITY));
    if (status != PDD_OK || !kept->delays) {
        return status;
    }
    kept->last_delays = pdd_array_new(solution->system.delay_count, sizeof(double));
    return kept->last_delays ? keep_delays(solution, end, kept->last_delays) : PDD_NO_MEMORY;
}

pdd_status pdd_record_discontinuity(pdd_solution *solution, pdd_breakpoint point) {
    if (solution->kept.times) {
        return PDD_OK;
    }
    pdd_breakpoint *points =
        pdd_array_reserve(solution->discontinuities, solution->discontinuity_count,
                          &solution->discontinuity_capacity, sizeof *points);
    if (!points) {
        return PDD_NO_MEMORY;
    }
    solution->discontinuities = points;
    points[solution->discontinuity_count++] = point;
    return PDD_OK;
}

/* Frees the adopted solutions that no delay reaches any more. */
static void drop_unreachable(pdd_solution *solution) {
    const double oldest =
        solution->system.history.start - pdd_system_longest_lag(&solution->system);
    pdd_solution *last = solution;
    while (last->adopted && last->system.history.start >= oldest) {
        last = last->adopted;
    }
    /* One more stays for the limit from the left. Before it, the history is its first value. */
    last = last->adopted;
    if (last && last->adopted) {
        pdd_history *history = &last->system.history;
        pdd_history_piece_state(history, 0, history->start, history->state_count, history->scratch);
        history->constant = history->scratch;
        history->scratch = NULL;
        history->earlier = NULL;
        pdd_solution_free(last->adopted);
        last->adopted = NULL;
    }
}

pdd_status pdd_record_adopt(pdd_solution *solution, pdd_solution *previous) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < previous->firing_count && status == PDD_OK; i++) {
        status = pdd_record_firing(solution, previous->firings[i]);
    }
    for (size_t i = 0; i < previous->warning_count && status == PDD_OK; i++) {
        status = pdd_record_warning(solution, previous->warnings[i]);
    }
    if (status == PDD_OK) {
        solution->system.stats = previous->system.stats;
        solution->adopted = previous;
        drop_unreachable(solution);
    }
    return status;
}

pdd_status pdd_record_firing(pdd_solution *solution, pdd_firing firing) {
    pdd_firing *firings = pdd_array_reserve(solution->firings, solution->firing_count,
                                            &solution->firing_capacity, sizeof *firings);
    if (!firings) {
        return PDD_NO_MEMORY;
    }
    solution->firings = firings;
    firings[solution->firing_count++] = firing;
    return PDD_OK;
}

pdd_status pdd_record_warning(pdd_solution *solution, pdd_warning warning) {
    for (size_t i = 0; i < solution->warning_count; i++) {
        if (solution->warnings[i].kind == warning.kind &&
            solution->warnings[i].delay == warning.delay &&
            solution->warnings[i].state == warning.state) {
            return PDD_OK;
        }
    }
    pdd_warning *warnings = pdd_array_reserve(solution->warnings, solution->warning_count,
                                              &solution->warning_capacity, sizeof *warnings);
    if (!warnings) {
        return PDD_NO_MEMORY;
    }
    solution->warnings = warnings;
    warnings[solution->warning_count++] = warning;
    return PDD_OK;
}
