#include "steppers/integrators.h"

#include "steppers/explicit.h"
#include "steppers/radau.h"

static const struct {
    const char *name;
    const pdd_pair *pair;
} INTEGRATORS[] = {
    [PDD_INTEGRATOR_AUTO] = {"auto", NULL},
    [PDD_INTEGRATOR_BS23] = {"bs23", &pdd_bs23},
    [PDD_INTEGRATOR_DP5] = {"dp5", &pdd_dp5},
    [PDD_INTEGRATOR_VERN6] = {"vern6", &pdd_vern6},
    [PDD_INTEGRATOR_DOP853] = {"dop853", &pdd_dop853},
    [PDD_INTEGRATOR_RADAU5] = {"radau5", NULL},
};

const char *pdd_integrator_name(pdd_integrator integrator) {
    const size_t count = sizeof INTEGRATORS / sizeof *INTEGRATORS;
    return (size_t)integrator < count ? INTEGRATORS[integrator].name : NULL;
}

pdd_status pdd_stepper_create(pdd_integrator integrator, pdd_system *system,
                              pdd_stepper **stepper) {
    const pdd_pair *pair = INTEGRATORS[integrator].pair;
    const pdd_status status =
        pair ? pdd_explicit_create(pair, system, stepper) : pdd_radau_create(system, stepper);
    if (status == PDD_OK) {
        (*stepper)->integrator = integrator;
    }
    return status;
}
