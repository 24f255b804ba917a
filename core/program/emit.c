/* Writes the instructions for one tree, as scalar code or as the body of a loop. */
#include "base/array.h"
#include "program/assembly.h"

uint32_t pdd_take_registers(pdd_assembly *work, size_t count) {
    const size_t first = work->program->width;
    work->program->width += count;
    return (uint32_t)first;
}

static void append(pdd_assembly *work, pdd_instruction instruction) {
    pdd_instruction *code =
        pdd_array_reserve(work->code, work->length, &work->capacity, sizeof *code);
    if (!code) {
        work->failed = true;
        return;
    }
    work->code = code;
    code[work->length++] = instruction;
}

void pdd_emit(pdd_assembly *work, pdd_operation instruction, uint32_t target, uint32_t a) {
    const pdd_chain chain = instruction == OP_output && a == work->last ? CHAIN_A : CHAIN_NONE;
    append(work, (pdd_instruction){PDD_FORM(instruction, chain), target, a, a, a});
    work->last = instruction == OP_loop ? PDD_NO_REGISTER : work->last;
}

void pdd_emit_operation(pdd_assembly *work, uint32_t operation, bool is_exact, uint32_t target,
                        const uint32_t operands[3]) {
    const size_t count = pdd_reads_table(operation) ? 3 : pdd_operand_count(operation);
    pdd_instruction made = {PDD_FORM(operation, CHAIN_NONE), target, operands[0],
                            operands[count > 1 ? 1 : 0], operands[count > 2 ? 2 : 0]};
    if (work->loop) {
        made.form += is_exact ? PDD_EXACTLY : 0;
        work->loop->body[work->loop->length++] = made;
        return;
    }
    for (uint32_t k = 0; k < pdd_operand_count(operation); k++) {
        made.form = operands[k] == work->last ? PDD_FORM(operation, CHAIN_A + k) : made.form;
    }
    append(work, made);
    work->last = target;
}

uint32_t pdd_emit_value(pdd_assembly *work, pdd_value value, uint32_t spare) {
    if (pdd_is_inner(work->graph, value)) {
        pdd_emit_node(work, pdd_varying_node(work->graph, value), spare, spare);
        return spare;
    }
    if (work->loop) {
        return work->next_operand++;
    }
    const pdd_space space = pdd_space_of(value);
    const uint32_t index = pdd_index_of(work, value);
    if (space == SPACE_REGISTERS) {
        return index;
    }
    uint32_t *loaded = &work->loaded[space][index - work->first_loaded[space]];
    if (*loaded == 0) {
        *loaded = pdd_take_registers(work, 1);
        pdd_emit(work, space == SPACE_Y ? OP_state : OP_delayed, *loaded, index);
    }
    return *loaded;
}

/* The operation that takes over a product on this side of a node, or OP_stop. */
static pdd_operation with_product(const pdd_graph *graph, const pdd_node *node, size_t side) {
    const pdd_value operand = node->operand[side];
    if (!pdd_is_inner(graph, operand) || pdd_varying_node(graph, operand)->operation != OP_mul) {
        return OP_stop;
    }
    switch (node->operation) {
    case OP_add:
        return OP_mul_add;
    case OP_sub:
        return side == 0 ? OP_mul_sub : OP_sub_mul;
    case OP_mul:
        return OP_mul_mul;
    default:
        return OP_stop;
    }
}

static uint32_t emit_operand(pdd_assembly *work, pdd_value value, uint32_t *spare) {
    const uint32_t place = pdd_emit_value(work, value, *spare);
    *spare += pdd_is_inner(work->graph, value);
    return place;
}

/* A constant small power by products, from the exponent's highest bit down. False for another. */
static bool emit_small_power(pdd_assembly *work, const pdd_node *node, uint32_t target,
                             uint32_t spare) {
    const pdd_node *exponent = pdd_graph_find(work->graph, node->operand[1]);
    const double power = exponent && exponent->operation == OP_constant
                             ? pdd_graph_number(work->graph, node->operand[1])
                             : 0;
    if (work->loop || power == 1 || !is_small_power(power)) {
        return false;
    }
    const int n = (int)power;
    const uint32_t base = emit_operand(work, node->operand[0], &spare);
    uint32_t so_far = base;
    for (int bit = PDD_GREATEST_SMALL_POWER / 2; bit > 0; bit /= 2) {
        if (2 * bit <= n) {
            const uint32_t operands[3] = {so_far, so_far, base};
            so_far = bit == 1 ? target : spare;
            pdd_emit_operation(work, n & bit ? OP_mul_mul : OP_square, false, so_far, operands);
        }
    }
    return true;
}

/* Operands are taken from left to right, which is the order that a loop lists them in. */
void pdd_emit_node(pdd_assembly *work, const pdd_node *node, uint32_t target, uint32_t spare) {
    const pdd_graph *graph = work->graph;
    const bool is_exact = node->marks & MARK_EXACT;
    const size_t side = with_product(graph, node, 0) == OP_stop;
    uint32_t operation = with_product(graph, node, side);
    uint32_t operands[3] = {0};
    if (operation != OP_stop) {
        for (size_t k = 0; k < 2; k++) {
            if (k == side) {
                const pdd_value *factors = pdd_varying_node(graph, node->operand[k])->operand;
                operands[0] = emit_operand(work, factors[0], &spare);
                operands[1] = emit_operand(work, factors[1], &spare);
            } else {
                operands[2] = emit_operand(work, node->operand[k], &spare);
            }
        }
    } else {
        const bool is_power = node->operation == OP_power || node->operation == OP_pow;
        operation = is_power && !is_exact ? OP_near_power : node->operation;
        if (operation == OP_near_power && emit_small_power(work, node, target, spare)) {
            return;
        }
        for (size_t k = 0; k < (pdd_reads_table(operation) ? 3 : pdd_operand_count(operation));
             k++) {
            operands[k] = emit_operand(work, node->operand[k], &spare);
        }
    }
    pdd_emit_operation(work, operation, is_exact, target, operands);
}
