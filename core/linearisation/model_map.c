/* A function of the model as a map of x = (y, z, p). */
#include <math.h>

#include "polydde/internal/linearisation.h"

pdd_linearisation pdd_linearise_rhs(const pdd_problem *problem, double t) {
    return (pdd_linearisation){.function = problem->rhs,
                               .tangent = problem->tangent,
                               .t = t,
                               .states = problem->state_count,
                               .delays = problem->delay_count,
                               .outputs = problem->state_count};
}

static bool has_other_parameters(const pdd_linearisation *self, const double *x) {
    const double *p = x + self->states + self->delays;
    for (size_t k = 0; k < self->parameters.count; k++) {
        if (p[k] != self->parameters.values[k]) {
            return true;
        }
    }
    return false;
}

static pdd_status call(void *context, const double *x, double *out) {
    const pdd_linearisation *self = context;
    const pdd_parameters *parameters = &self->parameters;
    const double *z = x + self->states;
    const bool moved = has_other_parameters(self, x);
    pdd_status status = moved ? parameters->set(parameters->context, z + self->delays) : PDD_OK;
    if (status == PDD_OK) {
        status = self->function.call(self->function.context, self->t, x, z, out);
    }
    if (status == PDD_NOT_FINITE) {
        for (size_t i = 0; i < self->outputs; i++) {
            out[i] = NAN;
        }
        status = PDD_OK;
    }
    return moved && status == PDD_OK ? parameters->set(parameters->context, parameters->values)
                                     : status;
}

static pdd_status tangent(void *context, const double *x, const double *dx, double *out) {
    const pdd_linearisation *self = context;
    const pdd_parameters *parameters = &self->parameters;
    const double *z = x + self->states;
    const double *dz = dx + self->states;
    const double *dp = dz + self->delays;
    bool along_parameters = false;
    for (size_t k = 0; k < parameters->count; k++) {
        along_parameters |= dp[k] != 0;
    }
    if (has_other_parameters(self, x)) {
        return PDD_UNSUPPORTED;
    }
    if (along_parameters) {
        return parameters->tangent
                   ? parameters->tangent(parameters->context, self->t, x, z, dx, dz, dp, out)
                   : PDD_UNSUPPORTED;
    }
    return self->tangent.call
               ? self->tangent.call(self->tangent.context, self->t, x, z, dx, dz, out)
               : PDD_UNSUPPORTED;
}

pdd_map pdd_linearisation_map(pdd_linearisation *self) {
    return (pdd_map){.call = call,
                     .tangent = tangent,
                     .context = self,
                     .inputs = self->states + self->delays + self->parameters.count,
                     .outputs = self->outputs};
}
