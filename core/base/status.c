#include "polydde/status.h"

#include <math.h>

pdd_error pdd_error_make(pdd_status status, const char *detail) {
    return (pdd_error){status, detail, NAN, NAN, PDD_NO_INDEX, PDD_NO_INDEX, PDD_NO_INDEX};
}

const char *pdd_status_name(pdd_status status) {
    static const char *const names[] = {
        [PDD_OK] = "ok",
        [PDD_NO_MEMORY] = "no_memory",
        [PDD_BAD_ARGUMENT] = "bad_argument",
        [PDD_CALLBACK_FAILED] = "callback_failed",
        [PDD_NOT_FINITE] = "not_finite",
        [PDD_BLOW_UP] = "blow_up",
        [PDD_STEP_TOO_SMALL] = "step_too_small",
        [PDD_TOO_MANY_STEPS] = "too_many_steps",
        [PDD_NEGATIVE_LAG] = "negative_lag",
        [PDD_LAG_TOO_LONG] = "lag_too_long",
        [PDD_SOLUTION_ENDS] = "solution_ends",
        [PDD_EVENTS_PILE_UP] = "events_pile_up",
        [PDD_CANCELLED] = "cancelled",
        [PDD_OUT_OF_RANGE] = "out_of_range",
        [PDD_DIVERGES] = "diverges",
        [PDD_NO_CONVERGENCE] = "no_convergence",
        [PDD_UNSUPPORTED] = "unsupported",
        [PDD_SLIDING] = "sliding",
    };
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown";
}
