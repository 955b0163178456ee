/*
 * Lists each distinct move of the stack pointer, from which the runner works out where the stacks
 * are and how deep they go. The register is read at the start of each block, so the list is exact
 * once QEMU puts one instruction in each. src/qemu/stack-moves.ts is the runner's side.
 *
 * The build gives READ_REGISTER, the GDB stub's reader for the architecture, and STACK_POINTER, the
 * register's number there. With SPLIT_LOADS, an address is loaded in two halves, as on RISC-V.
 */
#include <stdlib.h>

#include "standalone/standalone.h"

#define MAX_MOVES (1 << 20)
#define SLOTS (2 * MAX_MOVES)
/* A store this close below the stack pointer is to the stack: a red zone, or a saved context. */
#define BELOW_BYTES 256

struct byte_array {
    uint8_t *data;
    unsigned length;
};
struct byte_array *g_byte_array_new(void);
int READ_REGISTER(void *cpu, struct byte_array *into, int number);

enum kind { MOVE_IN_BOOT, MOVE_IN_RUN, STORE_BELOW };

struct move {
    uint64_t kind, pc, from, to;
};

static struct {
    uint64_t kind;  /* of the moves from now on; the runner sets MOVE_IN_RUN after the boot */
    uint64_t count; /* passes MAX_MOVES if some did not fit */
    struct move move[MAX_MOVES];
} * shared;

struct site {
    uint64_t pc;
    bool leaves_half; /* the block ends with only the upper half of the stack pointer loaded */
};

static uint32_t slots[SLOTS]; /* a hash set of the moves, each by its index plus 1 */
static struct byte_array *buffer;
static const struct site *previous;
static uint64_t pointer, previous_kind;
static uint64_t left_at; /* where the pointer last jumped from, as on leaving a task's stack */

static void note(struct move move)
{
    uint64_t hash = ((move.pc * 31 + move.from) * 31 + move.to) * 0x9e3779b97f4a7c15 >> 32;
    for (; slots[hash %= SLOTS]; hash++)
        if (!memcmp(&shared->move[slots[hash] - 1], &move, sizeof move))
            return;
    if (shared->count++ >= MAX_MOVES)
        return;
    shared->move[shared->count - 1] = move;
    slots[hash] = shared->count;
}

static uint64_t read_pointer(unsigned cpu)
{
    uint64_t value = 0;
    buffer->length = 0;
    READ_REGISTER(qemu_get_cpu(cpu), buffer, STACK_POINTER);
    memcpy(&value, buffer->data, buffer->length < sizeof value ? buffer->length : sizeof value);
    return value;
}

static void before_block(unsigned cpu, void *site)
{
    uint64_t now = previous && previous->leaves_half ? pointer : read_pointer(cpu);
    /* The run's first place is listed even if the pointer never moves. */
    if (previous && (now != pointer || shared->kind != previous_kind))
        note((struct move){shared->kind, previous->pc, pointer, now});
    if (llabs((int64_t)(now - pointer)) > BELOW_BYTES)
        left_at = pointer;
    pointer = now;
    previous = site;
    previous_kind = shared->kind;
}

static void after_store(unsigned cpu, uint32_t access, uint64_t address, void *data)
{
    (void)cpu, (void)data;
    if (shared->kind != MOVE_IN_RUN || !qemu_plugin_mem_is_store(access))
        return;
    if (pointer - address - 1 < BELOW_BYTES)
        note((struct move){STORE_BELOW, 0, pointer, address});
    else if (left_at - address - 1 < BELOW_BYTES)
        note((struct move){STORE_BELOW, 0, left_at, address});
}

/* RISC-V's `auipc sp` or `lui sp`. */
static bool loads_upper_half(const struct insn *insn)
{
    uint16_t start = 0;
#if QEMU_VERSION >= 901
    qemu_plugin_insn_data(insn, &start, sizeof start);
#else
    memcpy(&start, qemu_plugin_insn_data(insn), sizeof start);
#endif
    return (start & 0xfdf) == 0x117;
}

static void on_translation(uint64_t id, struct tb *tb)
{
    (void)id;
    size_t count = qemu_plugin_tb_n_insns(tb);
    if (!count)
        return;
    struct insn *first = qemu_plugin_tb_get_insn(tb, 0);
    struct site *site = malloc(sizeof *site);
    if (!site)
        abort();
    site->pc = qemu_plugin_insn_vaddr(first);
    site->leaves_half = SPLIT_LOADS && loads_upper_half(qemu_plugin_tb_get_insn(tb, count - 1));
    qemu_plugin_register_vcpu_insn_exec_cb(first, before_block, CALLBACK_NO_REGISTERS, site);
    for (size_t i = 0; i < count; i++)
        qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(tb, i), after_store,
                                         CALLBACK_NO_REGISTERS, MEMORY_WRITES, NULL);
}

EXPORTED int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    shared = map_runner_file(argc, argv, sizeof *shared);
    if (!shared)
        return -1;
    buffer = g_byte_array_new();
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    return 0;
}
