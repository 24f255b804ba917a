#include "terms/terms.h"

#include "terms/constant_lags.h"
#include "terms/distributed/methods.h"

/* Each kind goes in front of the last, and the moving lags may read all others. */
pdd_status pdd_terms_create(pdd_system *system, pdd_moving_lags **moving) {
    const pdd_term_context *context = &system->context;
    const size_t count = system->delay_count;
    pdd_status status =
        pdd_moving_lags_create(context, system->delays, count, &system->terms, moving);
    if (status == PDD_OK) {
        status = pdd_constant_lags_create(context, system->delays, count, &system->terms);
    }
    if (status == PDD_OK) {
        status = pdd_distributed_terms_create(context, system->delays, count, &system->terms);
    }
    return status == PDD_OK ? pdd_system_complete(system) : status;
}
