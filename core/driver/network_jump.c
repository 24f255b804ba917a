/* A jump of some states of a network. It returns only through the links that read those states, and
 * a step for each of the others would cost as much as all the rest of the run. */
#include <stdlib.h>
#include <string.h>

#include "driver/run_state.h"
#include "terms/constant_lags_links.h"

/* With fewer delays, a jump simply returns through all of them. */
enum { LEAST_LINKS = 64 };

/* More returns than this lie closer together than the steps of a smooth run. */
enum { CROWDED_RETURNS = 256 };

/* The run is rough while the jump returns, and while the kinks that it has left do. */
enum { ROUGH_RETURNS = 2 };

bool pdd_run_is_network(const pdd_run *run) {
    const pdd_system *system = run->system;
    bool is_network = system->delay_count >= LEAST_LINKS && !system->context.has_algebraic;
    for (size_t i = 0; is_network && i < system->delay_count; i++) {
        is_network = pdd_is_link(&system->delays[i]);
    }
    return is_network;
}

/* A jump within the relative tolerance is left to the error control. */
static bool has_jumped(const pdd_system *system, double before, double after) {
    return !(fabs(after - before) <= system->rtol * pdd_min(fabs(before), fabs(after)));
}

/* Lists the distinct lags by which the jump returns, ascending, and stops at one more than `most`.
 */
static size_t list_lags(const pdd_system *system, const double *before, const double *after,
                        size_t most, double *lags) {
    size_t count = 0;
    for (size_t i = 0; i < system->delay_count && count <= most; i++) {
        const pdd_delay *link = &system->delays[i];
        if (has_jumped(system, before[link->state], after[link->state])) {
            const size_t at = pdd_array_rank(lags, count, link->lag);
            if (at == 0 || lags[at - 1] != link->lag) {
                memmove(lags + at + 1, lags + at, (count++ - at) * sizeof *lags);
                lags[at] = link->lag;
            }
        }
    }
    return count;
}

pdd_status pdd_run_propagate_jump(pdd_run *run, const double *before, const double *after) {
    const double now = run->system->history.end;
    const size_t most = pdd_breakpoints_allowance(1);
    double *lags = pdd_array_new(most + 1, sizeof *lags);
    if (!lags) {
        return PDD_NO_MEMORY;
    }
    const size_t count = list_lags(run->system, before, after, most, lags);
    pdd_status status = PDD_OK;
    for (size_t i = count <= most ? count : 0; i-- > 0 && status == PDD_OK;) {
        status = pdd_breakpoints_add_return(&run->breakpoints, now + lags[i], now);
    }
    free(lags);
    return status == PDD_OK && count > CROWDED_RETURNS
               ? pdd_selection_note_roughness(&run->selection,
                                              now + ROUGH_RETURNS * pdd_system_reach(run->system))
               : status;
}
