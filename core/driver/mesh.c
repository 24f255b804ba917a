#include "polydde/internal/mesh.h"

#include "driver/record.h"

size_t pdd_solution_mesh(const pdd_solution *solution, double from, double to, double *times) {
    const pdd_history *history = &solution->system.history;
    size_t count = 0;
    for (size_t k = pdd_history_find(history, from, 0);
         k < history->count && history->pieces[k].to < to; k++) {
        if (times) {
            times[count] = history->pieces[k].to;
        }
        count++;
    }
    return count;
}
