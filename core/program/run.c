/* The interpreter. It is threaded code: each operation ends in a jump of its own, which the
 * processor predicts apart from the others. */
#include <string.h>

#include "program/loop.h"

#define TABLE r + at->b, r + at->c
#define NEXT goto *handlers[(++at)->form] /* NOLINT(bugprone-macro-parentheses) */

#define HANDLER(label, value, a, b, c)                                                             \
    label : {                                                                                      \
        const double A = (a), B = (b), C = (c);                                                    \
        bool holds = true;                                                                         \
        (void)A, (void)B, (void)C;                                                                 \
        last = (value);                                                                            \
        r[at->target] = last;                                                                      \
        if (!holds) {                                                                              \
            goto left;                                                                             \
        }                                                                                          \
        NEXT;                                                                                      \
    }

#define HANDLERS(name, operands, value, slope)                                                     \
    HANDLER(name##_plain, value, r[at->a], r[at->b], r[at->c])                                     \
    HANDLER(name##_a, value, last, r[at->b], r[at->c])                                             \
    HANDLER(name##_b, value, r[at->a], last, r[at->c])                                             \
    HANDLER(name##_c, value, r[at->a], r[at->b], last)

#define ADDRESSES(name, operands, value, slope)                                                    \
    [PDD_FORM(OP_##name, CHAIN_NONE)] = &&name##_plain, &&name##_a, &&name##_b, &&name##_c,

__attribute__((noinline)) static void copy_outputs(const pdd_program *program, const double *r,
                                                   double *restrict out) {
    for (size_t i = 0; i < program->size.outputs; i++) {
        out[i] = r[program->outputs[i]];
    }
}

/* NOLINTNEXTLINE(readability-function-size,readability-function-cognitive-complexity) */
pdd_status pdd_interpret(const pdd_machine *machine, double t, const double *y, const double *z,
                         double *out) {
    static const void *const handlers[] = {[PDD_FORM(OP_state, CHAIN_NONE)] = &&state,
                                           [PDD_FORM(OP_delayed, CHAIN_NONE)] = &&delayed,
                                           [PDD_FORM(OP_output, CHAIN_NONE)] = &&output,
                                           [PDD_FORM(OP_output, CHAIN_A)] = &&output_last,
                                           [PDD_FORM(OP_outputs, CHAIN_NONE)] = &&outputs,
                                           [PDD_FORM(OP_clear, CHAIN_NONE)] = &&clear,
                                           [PDD_FORM(OP_loop, CHAIN_NONE)] = &&loop,
                                           [PDD_FORM(OP_stop, CHAIN_NONE)] = &&stop,
                                           PDD_OPERATIONS(ADDRESSES)};
    const pdd_instruction *at = machine->code;
    double *r = machine->registers;
    double last = 0;
    r[PDD_TIME_REGISTER] = t;
    goto *handlers[at->form];

    PDD_OPERATIONS(HANDLERS)
state:
    r[at->target] = y[at->a];
    NEXT;
delayed:
    r[at->target] = z[at->a];
    NEXT;
output:
    out[at->target] = r[at->a];
    NEXT;
output_last:
    out[at->target] = last;
    NEXT;
outputs:
    copy_outputs(machine->program, r, out);
    NEXT;
clear:
    memset(r + at->target, 0, at->a * sizeof *r);
    NEXT;
loop:
    if (!pdd_loop_run(&machine->program->loops[at->a], machine, y, z)) {
        goto left;
    }
    NEXT;
stop:
    return PDD_OK;
left:
    return pdd_machine_leave(machine, y, z, out);
}

pdd_status pdd_machine_leave(const pdd_machine *machine, const double *y, const double *z,
                             double *out) {
    const pdd_function other = machine->otherwise;
    return other.call ? other.call(other.context, machine->registers[PDD_TIME_REGISTER], y, z, out)
                      : PDD_UNSUPPORTED;
}

void pdd_machine_start(pdd_machine *machine, const pdd_program *program, double *registers) {
    memcpy(registers + PDD_FIRST_FIXED, program->constants,
           program->fixed_count * sizeof *registers);
    for (size_t i = 0; i < 2 * program->switch_count; i++) {
        registers[program->first_branch + i] = NAN;
    }
    machine->program = program;
    machine->run = program->native.run ? program->native.run : pdd_interpret;
    machine->code = program->body;
    machine->registers = registers;
    machine->inputs = registers + program->first_input;
    machine->is_held = false;
    pdd_machine_fix_inputs(machine);
}

bool pdd_machine_load(const pdd_machine *machine) {
    const pdd_machine setup = {.program = machine->program,
                               .code = machine->program->setup,
                               .registers = machine->registers};
    double unused = 0;
    return pdd_interpret(&setup, 0, &unused, &unused, &unused) == PDD_OK;
}

double pdd_operation_apply(uint32_t operation, double a, double b, double c) {
    const pdd_instruction code[] = {{PDD_FORM(operation, CHAIN_NONE), 1, 1, 2, 3},
                                    {.form = PDD_FORM(OP_stop, CHAIN_NONE)}};
    double registers[] = {0, a, b, c};
    const pdd_machine machine = {.code = code, .registers = registers};
    (void)pdd_interpret(&machine, 0, registers, registers, registers);
    return registers[1];
}
