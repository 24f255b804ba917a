/* Scalar code as x86-64 instructions, which spares a small model the interpreter's dispatch: five
 * sixths of its work. Arithmetic is written out in SSE2, and any other operation is a call, so the
 * values are the interpreter's to the last bit. Where the system has another processor, or does not
 * let memory become executable, the interpreter runs instead.
 * The encodings are those of Intel's Software Developer's Manual, volume 2. */
#define _DEFAULT_SOURCE
#include "program/code.h"

#if defined __x86_64__ && defined __linux__ && !defined __ILP32__

#include <string.h>
#include <sys/mman.h>

enum {
    MOST_INSTRUCTIONS = 4096, /* Longer code gains little, as it overflows the caches. */
    MOST_BYTES = 48,          /* For one instruction, */
    FRAME_BYTES = 160         /* and for the entry and the two exits. */
};

enum { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R13 = 13, R14, R15 };

/* The last byte of the opcode F2 0F xx. */
enum { LOAD = 0x10, STORE, SQRT = 0x51, ADD = 0x58, MUL, SUB = 0x5C, MIN, DIV, MAX };

/* The processor's registers that point to the arguments and the register file. */
typedef struct pointers {
    int machine, y, z, out, r;
} pointers;

static const pointers AS_PASSED = {RDI, RSI, RDX, RCX, RAX};
static const pointers KEPT_BY_CALLS = {RBP, R13, R14, R15, RBX};

typedef struct writer {
    unsigned char *end;
    pointers at;
    bool has_calls;
    uint32_t in_xmm0; /* The register of the file that it equals, or UINT32_MAX. */
    const unsigned char *failure;
} writer;

#define TABLE r + at->b, r + at->c
#define DEFINE(name, operands, value, slope)                                                       \
    static bool call_##name(const pdd_instruction *at, double *r) {                                \
        const double A = r[at->a], B = r[at->b], C = r[at->c];                                     \
        bool holds = true;                                                                         \
        (void)B, (void)C;                                                                          \
        r[at->target] = (value);                                                                   \
        return holds;                                                                              \
    }
PDD_OPERATIONS(DEFINE)

static void put(writer *self, const void *bytes, size_t count) {
    memcpy(self->end, bytes, count);
    self->end += count;
}

#define PUT(self, ...)                                                                             \
    put(self, (const unsigned char[]){__VA_ARGS__}, sizeof((const unsigned char[]){__VA_ARGS__}))

static unsigned char byte(int bits) {
    return (unsigned char)bits;
}

/* An operation between xmm0 and base[index]. */
static void on_memory(writer *self, int opcode, int base, uint32_t index) {
    const uint32_t offset = index * (uint32_t)sizeof(double);
    PUT(self, 0xF2, byte(0x40 | base >> 3), 0x0F, byte(opcode), byte(0x80 | (base & 7)));
    put(self, &offset, sizeof offset);
}

static void apply(writer *self, int opcode, uint32_t operand) {
    if (opcode != LOAD || operand != self->in_xmm0) {
        on_memory(self, opcode, self->at.r, operand);
    }
    self->in_xmm0 = opcode == LOAD || opcode == STORE ? operand : UINT32_MAX;
}

static void combine(writer *self, int opcode, uint32_t a, uint32_t b) {
    const bool swaps = b == self->in_xmm0 && (opcode == ADD || opcode == MUL);
    apply(self, LOAD, swaps ? b : a);
    if (a == b) {
        PUT(self, 0xF2, 0x0F, byte(opcode), 0xC0); /* With xmm0 itself. */
        self->in_xmm0 = UINT32_MAX;
    } else {
        apply(self, opcode, swaps ? a : b);
    }
}

static void move(writer *self, int to, int from) {
    PUT(self, byte(0x48 | from >> 3 << 2 | to >> 3), 0x89, byte(0xC0 | (from & 7) << 3 | (to & 7)));
}

static void move_address(writer *self, int to, uintptr_t address) {
    PUT(self, 0x48, byte(0xB8 | to));
    put(self, &address, sizeof address);
}

static void write_call(writer *self, const pdd_instruction *at) {
#define ADDRESS(name, operands, value, slope) call_##name,
    static bool (*const calls[])(const pdd_instruction *, double *) = {PDD_OPERATIONS(ADDRESS)};
    move_address(self, RDI, (uintptr_t)at);
    move(self, RSI, self->at.r);
    move_address(self, RAX, (uintptr_t)calls[at->form / CHAIN_COUNT]);
    PUT(self, 0xFF, 0xD0); /* call rax */
    if (pdd_is_check(at->form / CHAIN_COUNT)) {
        PUT(self, 0x84, 0xC0, 0x0F, 0x84); /* test al, al; jz */
        const int32_t distance = (int32_t)(self->failure - self->end) - (int32_t)sizeof distance;
        put(self, &distance, sizeof distance);
    }
    self->in_xmm0 = UINT32_MAX;
}

/* False if it is not one that is written out. */
static bool write_inline(writer *self, const pdd_instruction *at) {
    static const int first[OP_stop] = {
        [OP_add] = ADD,     [OP_sub] = SUB,    [OP_mul] = MUL,     [OP_div] = DIV,
        [OP_square] = MUL,  [OP_both] = MUL,   [OP_mul_add] = MUL, [OP_mul_sub] = MUL,
        [OP_sub_mul] = MUL, [OP_mul_mul] = MUL};
    const uint32_t operation = at->form / CHAIN_COUNT;
    if (first[operation] != 0) {
        combine(self, first[operation], at->a, at->b);
    }
    switch (operation) {
    case OP_mul_add:
    case OP_mul_sub:
    case OP_mul_mul:
        apply(self, operation == OP_mul_add ? ADD : operation == OP_mul_sub ? SUB : MUL, at->c);
        break;
    case OP_sub_mul:
        PUT(self, 0x0F, 0x28, 0xC8); /* movaps xmm1, xmm0 */
        apply(self, LOAD, at->c);
        PUT(self, 0xF2, 0x0F, SUB, 0xC1); /* subsd xmm0, xmm1 */
        break;
    case OP_neg: /* By a sign bit, made as all ones shifted left by 63. */
        apply(self, LOAD, at->a);
        PUT(self, 0x66, 0x0F, 0x76, 0xC9, 0x66, 0x0F, 0x73, 0xF1, 63, 0x0F, 0x57, 0xC1);
        break;
    case OP_min: /* Unless the first is beyond the second, these give the second. */
    case OP_max:
        combine(self, operation == OP_min ? MIN : MAX, at->b, at->a);
        break;
    case OP_sqrt:
        combine(self, SQRT, at->a, at->a);
        break;
    case OP_state:
    case OP_delayed:
        on_memory(self, LOAD, operation == OP_state ? self->at.y : self->at.z, at->a);
        break;
    case OP_output:
        apply(self, LOAD, at->a);
        on_memory(self, STORE, self->at.out, at->target);
        return true;
    default:
        if (first[operation] == 0) {
            return false;
        }
    }
    apply(self, STORE, at->target);
    return true;
}

static void move_arguments(writer *self, pointers to, pointers from) {
    move(self, to.machine, from.machine);
    move(self, to.y, from.y);
    move(self, to.z, from.z);
    move(self, to.out, from.out);
}

/* Five registers are pushed, which leaves the stack aligned for calls. */
static void write_entry(writer *self) {
    PUT(self, 0xF3, 0x0F, 0x1E, 0xFA); /* endbr64 */
    if (self->has_calls) {
        PUT(self, 0x53, 0x55, 0x41, 0x55, 0x41, 0x56, 0x41, 0x57); /* push rbx, rbp, r13 to r15 */
        move_arguments(self, KEPT_BY_CALLS, AS_PASSED);
    }
    /* mov r, machine->registers */
    PUT(self, 0x48, 0x8B, byte(0x40 | self->at.r << 3 | RDI), offsetof(pdd_machine, registers));
    apply(self, STORE, PDD_TIME_REGISTER);
}

static void write_pops(writer *self) {
    if (self->has_calls) {
        PUT(self, 0x41, 0x5F, 0x41, 0x5E, 0x41, 0x5D, 0x5D, 0x5B);
    }
}

/* Gives the entry. The exit for a failed check comes before it, so that jumps know its place. */
static unsigned char *write_program(writer *self, const pdd_program *program) {
    self->failure = self->end;
    move_arguments(self, AS_PASSED, self->at);
    write_pops(self);
    move_address(self, RAX, (uintptr_t)pdd_machine_leave);
    PUT(self, 0xFF, 0xE0); /* jmp rax */
    unsigned char *entry = self->end;
    write_entry(self);
    for (size_t i = 0; i < program->size.instructions; i++) {
        if (!write_inline(self, &program->body[i])) {
            write_call(self, &program->body[i]);
        }
    }
    write_pops(self);
    PUT(self, 0x31, 0xC0, 0xC3); /* return PDD_OK */
    return entry;
}

/* False if the body has an instruction that only the interpreter knows. */
static bool survey(const pdd_program *program, bool *has_calls) {
    for (size_t i = 0; i < program->size.instructions; i++) {
        const pdd_instruction *at = &program->body[i];
        unsigned char scratch[MOST_BYTES];
        writer trial = {.end = scratch};
        if (at->form / CHAIN_COUNT > OP_output) {
            return false;
        }
        *has_calls |= !write_inline(&trial, at);
    }
    return true;
}

void pdd_native_create(pdd_program *program) {
    writer self = {.in_xmm0 = UINT32_MAX};
    if (program->size.instructions > MOST_INSTRUCTIONS ||
        program->width > INT32_MAX / sizeof(double) || !survey(program, &self.has_calls)) {
        return;
    }
    const size_t size = FRAME_BYTES + program->size.instructions * MOST_BYTES;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        return;
    }
    self.end = memory;
    self.at = self.has_calls ? KEPT_BY_CALLS : AS_PASSED;
    const unsigned char *entry = write_program(&self, program);
    if (mprotect(memory, size, PROT_READ | PROT_EXEC) != 0) {
        munmap(memory, size);
        return;
    }
    program->native = (pdd_native){.memory = memory, .size = size};
    memcpy(&program->native.run, &entry, sizeof entry);
}

void pdd_native_free(pdd_native native) {
    if (native.memory) {
        munmap(native.memory, native.size);
    }
}

#else

void pdd_native_create(pdd_program *program) {
    (void)program;
}

void pdd_native_free(pdd_native native) {
    (void)native;
}

#endif
