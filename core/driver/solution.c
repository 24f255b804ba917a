#include "polydde/solution.h"

#include <string.h>

#include "base/wide.h"
#include "driver/record.h"
#include "polydde/internal/run.h"

double pdd_solution_end(const pdd_solution *solution) {
    return solution->system.history.end;
}

/* The kept time that is t up to rounding, or PDD_NO_INDEX. `guess` is tried first. */
static size_t find_kept(const pdd_kept *kept, double t, size_t guess) {
    if (!kept->times) {
        return PDD_NO_INDEX;
    }
    if (guess < kept->reached && kept->times[guess] == t) {
        return guess;
    }
    const size_t rank = pdd_array_rank(kept->times, kept->reached, t);
    if (rank > 0 && t - kept->times[rank - 1] <= pdd_time_resolution(t)) {
        return rank - 1;
    }
    const bool just_below = rank < kept->reached && kept->times[rank] - t <= pdd_time_resolution(t);
    return just_below ? rank : PDD_NO_INDEX;
}

static bool is_past_end(const pdd_history *history, double t) {
    return !isfinite(t) || t > history->end + pdd_time_resolution(history->end);
}

pdd_status pdd_solution_state(pdd_solution *solution, double t, double *y) {
    pdd_history *history = &solution->system.history;
    const size_t n = history->state_count;
    const size_t row = find_kept(&solution->kept, t, solution->hint + 1);
    if (row != PDD_NO_INDEX) {
        memcpy(y, solution->kept.states + row * n, n * sizeof *y);
        solution->hint = row;
        return PDD_OK;
    }
    if (is_past_end(history, t)) {
        return PDD_OUT_OF_RANGE;
    }
    if (t < history->start) {
        return pdd_history_initial(history, t, y);
    }
    if (solution->kept.times && t < history->end) {
        return PDD_OUT_OF_RANGE;
    }
    solution->hint = pdd_history_find(history, t, solution->hint);
    pdd_history_piece_state(history, solution->hint, t, n, y);
    return PDD_OK;
}

/* Samples the run of times that one accepted piece holds, and gives its length. */
PDD_WIDE static size_t sample_piece(pdd_solution *solution, const double *times, size_t available,
                                    size_t stride, double *columns) {
    const pdd_history *history = &solution->system.history;
    solution->hint = pdd_history_find(history, times[0], solution->hint);
    const pdd_piece piece = history->pieces[solution->hint];
    size_t count = 1;
    while (count < available && times[count] >= piece.from && times[count] < piece.to) {
        count++;
    }
    for (size_t i = 0; i < history->state_count; i++) {
        double c[PDD_PIECE_TERMS];
        memcpy(c, pdd_history_polynomial(history, solution->hint, i), sizeof c);
        double *restrict column = columns + i * stride;
        for (size_t k = 0; k < count; k++) {
            column[k] = pdd_piece_value(c, (times[k] - piece.from) * piece.inverse_length);
        }
    }
    return count;
}

pdd_status pdd_solution_sample(pdd_solution *solution, const double *times, size_t count,
                               double *columns) {
    const pdd_history *history = &solution->system.history;
    for (size_t k = 0; k < count;) {
        if (!solution->kept.times && times[k] >= history->start && times[k] < history->end) {
            k += sample_piece(solution, times + k, count - k, count, columns + k);
            continue;
        }
        const pdd_status status = pdd_solution_state(solution, times[k], solution->work);
        if (status != PDD_OK) {
            return status;
        }
        for (size_t i = 0; i < history->state_count; i++) {
            columns[i * count + k] = solution->work[i];
        }
        k++;
    }
    return PDD_OK;
}

static pdd_status kept_delays(const pdd_solution *solution, double t, double *z) {
    const size_t count = solution->system.delay_count;
    const size_t row = find_kept(&solution->kept, t, 0);
    if (row == PDD_NO_INDEX && t >= pdd_solution_end(solution) && solution->kept.last_delays) {
        memcpy(z, solution->kept.last_delays, count * sizeof *z);
        return PDD_OK;
    }
    if (row == PDD_NO_INDEX || (!solution->kept.delays && count > 0)) {
        return PDD_OUT_OF_RANGE;
    }
    for (size_t i = 0; i < count; i++) {
        z[i] = solution->kept.delays[row * count + i];
    }
    return PDD_OK;
}

static bool is_solved(const pdd_history *history, double t) {
    return t >= history->start && !is_past_end(history, t);
}

pdd_status pdd_solution_delays(pdd_solution *solution, double t, double *z) {
    if (!is_solved(&solution->system.history, t)) {
        return PDD_OUT_OF_RANGE;
    }
    if (solution->kept.times) {
        return kept_delays(solution, t, z);
    }
    pdd_status status = PDD_OK;
    for (pdd_term *term = solution->system.terms; term && status == PDD_OK; term = term->next) {
        status = term->type->recall(term, pdd_min(t, pdd_solution_end(solution)), z);
    }
    return status;
}

pdd_status pdd_solution_moments(pdd_solution *solution, size_t delay, double t, size_t count,
                                double *moments) {
    if (!is_solved(&solution->system.history, t)) {
        return PDD_OUT_OF_RANGE;
    }
    pdd_status status = PDD_UNSUPPORTED;
    for (pdd_term *term = solution->system.terms; term && status == PDD_UNSUPPORTED;
         term = term->next) {
        if (term->type->moments) {
            status = term->type->moments(term, delay, pdd_min(t, pdd_solution_end(solution)), count,
                                         moments);
        }
    }
    return status;
}

const double *pdd_solution_peaks_if_hidden(const pdd_solution *solution, size_t *count) {
    *count = solution->system.state_count;
    return solution->has_hidden_states ? solution->system.peak : NULL;
}

pdd_stats pdd_solution_stats(const pdd_solution *solution) {
    return solution->system.stats;
}

const pdd_firing *pdd_solution_firings(const pdd_solution *solution, size_t *count) {
    *count = solution->firing_count;
    return solution->firings;
}

const pdd_warning *pdd_solution_warnings(const pdd_solution *solution, size_t *count) {
    *count = solution->warning_count;
    return solution->warnings;
}

size_t pdd_solution_bytes(const pdd_solution *solution) {
    const pdd_system *system = &solution->system;
    const size_t piece = sizeof(pdd_piece) + system->width * PDD_PIECE_TERMS * sizeof(double);
    const size_t row = 1 + system->state_count + (solution->kept.delays ? system->delay_count : 0);
    return sizeof *solution + system->history.capacity * piece +
           solution->kept.count * row * sizeof(double) +
           system->delay_count * 2 * sizeof(pdd_delay) +
           solution->firing_capacity * sizeof(pdd_firing);
}
