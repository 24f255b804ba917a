/* Holds a program's switches on their branches, and measures how far each is from changing.
 * From `first_branch` on, the registers are: the branch in force for each switch, the branch on
 * record for each, and the two arguments of each. NaN is no branch. */
#include <float.h>

#include "base/minmax.h"
#include "program/code.h"

static double *records(const pdd_machine *machine) {
    return machine->registers + machine->program->first_branch + machine->program->switch_count;
}

static void enforce(const pdd_machine *machine, bool on) {
    double *branches = machine->registers + machine->program->first_branch;
    const double *recorded = records(machine);
    for (size_t i = 0; i < machine->program->switch_count; i++) {
        branches[i] = on ? recorded[i] : NAN;
    }
}

void pdd_machine_hold(pdd_machine *machine, bool on) {
    machine->is_held = on && machine->program->switch_count > 0;
    enforce(machine, on);
}

/* NULL where the program does not hold. */
static const double *find_arguments(const pdd_machine *machine, bool on_record, double t,
                                    const double *y, const double *z) {
    pdd_machine slice = *machine;
    slice.otherwise.call = NULL;
    slice.code = machine->program->arguments;
    double *arguments = records(machine) + machine->program->switch_count;
    enforce(machine, on_record);
    const bool found = slice.code && pdd_interpret(&slice, t, y, z, arguments) == PDD_OK;
    enforce(machine, machine->is_held);
    return found ? arguments : NULL;
}

/* A smooth pulse in time, such as a Gaussian, shows in the argument of its exponential. That may
 * move by BAND from its record before a step has to end. Beyond SATURATED, e^-|a| is below
 * rounding, and the argument may move freely. */
static const double BAND = 6;
static const double SATURATED = 40;

static double free_branch(const pdd_switch *one, const double *r, double a, double b) {
    switch (one->operation) {
    case OP_held_less:
    case OP_held_max:
        return a < b;
    case OP_held_at_most:
        return a <= b;
    case OP_held_min:
        return b < a;
    case OP_held_abs:
        return a < 0 ? -1 : 1;
    case OP_held_floor:
        return floor(a);
    case OP_held_ceil:
        return ceil(a);
    case OP_held_piece:
        return locate(a, r + one->first_knot, r + one->last_knot);
    case OP_held_mod:
        return round((a - floored_remainder(a, b)) / b);
    case OP_held_fmod:
        return round((a - fmod(a, b)) / b);
    default:
        return pdd_max(-SATURATED, pdd_min(a, SATURATED));
    }
}

void pdd_machine_take(pdd_machine *machine, const bool *followed, double t, const double *y,
                      const double *z) {
    const pdd_program *program = machine->program;
    const double *arguments = find_arguments(machine, false, t, y, z);
    for (size_t i = 0; i < program->switch_count; i++) {
        const pdd_switch *one = &program->switches[i];
        const size_t count = pdd_boundary_count(one->operation);
        const double branch =
            arguments && (followed[0] || followed[count - 1])
                ? free_branch(one, machine->registers, arguments[2 * i], arguments[2 * i + 1])
                : NAN;
        /* Beyond this, a quotient may not be exact. */
        records(machine)[i] = fabs(branch) < 0x1p50 ? branch : NAN;
        followed += count;
    }
    enforce(machine, machine->is_held);
}

static double signed_distance(double gap, bool is_beyond) {
    const double distance = isnan(gap) ? 1 : pdd_min(pdd_max(fabs(gap), DBL_MIN), 1e300);
    return is_beyond ? distance : -distance;
}

/* How far the argument is above the lower end of a branch, and below its upper end. */
static void find_gaps(const pdd_switch *one, const double *r, double a, double b, double branch,
                      double gap[2]) {
    if (one->operation == OP_held_piece) {
        const size_t knot = one->first_knot + (size_t)branch;
        gap[0] = knot > one->first_knot ? a - r[knot] : 1;
        gap[1] = knot < one->last_knot ? r[knot + 1] - a : 1;
    } else if (one->operation == OP_held_floor || one->operation == OP_held_ceil) {
        const double low = one->operation == OP_held_floor ? branch : branch - 1;
        gap[0] = a - low;
        gap[1] = low + 1 - a;
    } else {
        const bool truncates = one->operation == OP_held_fmod;
        gap[0] = fma(-(truncates && branch <= 0 ? branch - 1 : branch), b, a);
        gap[1] = fma(-(truncates && branch < 0 ? branch : branch + 1), b, a);
    }
}

static void measure_band(double a, double record, double excess[2]) {
    const double low = record - BAND;
    const double high = record + BAND;
    excess[0] = low < -SATURATED ? -1 : signed_distance(a - low, a < low);
    excess[1] = high > SATURATED ? -1 : signed_distance(a - high, a > high);
}

void pdd_machine_measure(pdd_machine *machine, double t, const double *y, const double *z,
                         double *excess) {
    const pdd_program *program = machine->program;
    const double *arguments = find_arguments(machine, true, t, y, z);
    for (size_t i = 0; i < program->switch_count; i++) {
        const pdd_switch *one = &program->switches[i];
        const size_t count = pdd_boundary_count(one->operation);
        const double branch = records(machine)[i];
        if (!arguments || isnan(branch)) {
            excess[0] = excess[count - 1] = -1;
        } else if (pdd_is_watched(one->operation)) {
            measure_band(arguments[2 * i], branch, excess);
        } else {
            const double a = arguments[2 * i];
            const double b = arguments[2 * i + 1];
            const double chosen = free_branch(one, machine->registers, a, b);
            if (count == 1) {
                excess[0] = signed_distance(a - b, chosen != branch);
            } else {
                double gap[2];
                find_gaps(one, machine->registers, a, b, branch, gap);
                excess[0] = signed_distance(gap[0], chosen < branch);
                excess[1] = signed_distance(gap[1], !(chosen <= branch));
            }
        }
        excess += count;
    }
}

pdd_status pdd_machine_run_held(pdd_machine *machine, double t, const double *y, const double *z,
                                double *out) {
    pdd_machine alone = *machine;
    alone.otherwise.call = NULL;
    bool is_finite = pdd_machine_run(&alone, t, y, z, out) == PDD_OK;
    for (size_t i = 0; is_finite && i < machine->program->size.outputs; i++) {
        is_finite = isfinite(out[i]);
    }
    if (is_finite) {
        return PDD_OK;
    }
    enforce(machine, false);
    const pdd_status status = pdd_machine_run(machine, t, y, z, out);
    enforce(machine, machine->is_held);
    return status;
}
