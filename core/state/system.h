/* The equation as the steppers see it: y' = F(t, y), with the delay terms and their auxiliary
 * states inside F. */
#ifndef POLYDDE_SYSTEM_H
#define POLYDDE_SYSTEM_H

#include "base/array.h"
#include "base/minmax.h"
#include "state/domain.h"

typedef struct pdd_system {
    size_t state_count;
    size_t width;
    size_t delay_count;
    pdd_function rhs;
    pdd_tangent tangent;
    bool *algebraic; /* These three are copies of the problem's, or NULL if they change nothing. */
    double *mass;
    double *order;
    pdd_delay *delays;
    bool owns_delays;
    pdd_history history;
    pdd_term_context context;
    pdd_term *terms;
    bool announces; /* Some term wants pdd_system_announce before each attempt. */
    bool is_neutral;
    pdd_domain domain;
    double rtol;      /* The driver may hold it below the context's for a while. */
    double *atol;     /* For the whole width. The driver changes it between attempts. */
    double *peak;     /* Each component's greatest magnitude so far. */
    double *rounding; /* Each component's greatest tolerance that was due to rounding. */
    double *z;        /* As last evaluated. */
    pdd_stats stats;
    pdd_error error; /* The circumstances of the last failed evaluation. */
} pdd_system;

/* The system must be zeroed and must not move afterwards. Release it also after a failure. */
pdd_status pdd_system_init(pdd_system *system, const pdd_problem *problem,
                           const pdd_options *options);
void pdd_system_release(pdd_system *system);

/* Once it has its terms: places their auxiliary states, which fixes the width. */
pdd_status pdd_system_complete(pdd_system *system);

/* Tells the terms the times of the coming attempt's stages. */
void pdd_system_announce(pdd_system *system, const double *times, size_t count);

/* How far back the terms read. */
double pdd_system_reach(const pdd_system *system);

/* A part of a kernel's mass that no tolerance notices, even over a history that is far larger. */
static const double PDD_NEGLIGIBLE_TAIL = 1e-40;

/* The longest lag of any delay, where a kernel ends with its negligible tail.
 * Infinity for a moving lag without a bound. */
double pdd_system_longest_lag(const pdd_system *system);

/* Evaluates the terms: z, and the auxiliary part of the slope. */
static inline pdd_status pdd_system_delays(pdd_system *system, const pdd_stage *stage,
                                           double *slope) {
    for (pdd_term *term = system->terms; term; term = term->next) {
        const pdd_status status = term->type->evaluate(term, stage, system->z, slope);
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

static inline double pdd_system_time(const pdd_system *system, double t) {
    return pdd_term_time(&system->context, t);
}

/* The shortest step from t. Near t = 0 the span bounds it, so that 1 / h^2 stays finite. */
static inline double pdd_system_least_step(const pdd_system *system, double t) {
    return pdd_max(pdd_time_resolution(t),
                   1e-100 * (system->context.finish - system->history.start));
}

/* The slow path of pdd_system_slope, after rhs gave `status` or a value that is not finite. */
pdd_status pdd_system_recover(pdd_system *system, pdd_status status, const pdd_stage *stage,
                              double *slope);

/* F at a stage. PDD_NOT_FINITE asks for a smaller step. `is_long` only chooses the faster test. */
static inline pdd_status pdd_system_slope_of(pdd_system *system, const pdd_stage *stage,
                                             bool is_long, double *slope) {
    pdd_status status = pdd_system_delays(system, stage, slope);
    if (status != PDD_OK) {
        return status;
    }
    system->stats.evaluations++;
    status = system->rhs.call(system->rhs.context, pdd_system_time(system, stage->t), stage->y,
                              system->z, slope);
    if (status == PDD_OK &&
        (is_long ? pdd_all_finite(slope, system->width)
                 : pdd_first_not_finite(slope, system->width) == PDD_NO_INDEX)) {
        return PDD_OK;
    }
    return pdd_system_recover(system, status, stage, slope);
}

static inline pdd_status pdd_system_slope(pdd_system *system, const pdd_stage *stage,
                                          double *slope) {
    return pdd_system_slope_of(system, stage, false, slope);
}

/* The tolerance of component i over a step between two values. */
static inline double pdd_system_tolerance(const pdd_system *system, size_t i, double a, double b) {
    return system->atol[i] + system->rtol * pdd_max(fabs(a), fabs(b));
}

/* The stage at time t of the trial piece; its state is written to y. */
pdd_stage pdd_system_trial_stage(pdd_system *system, double t, double *y);

#endif
