/*
 * Lists each distinct move of the stack pointer, from which the runner works out where the stacks
 * are and how deep they go. The register is read at the start of each block, so the list is exact
 * once QEMU puts one instruction in each. src/qemu/plugin/stack-moves.ts is the runner's side.
 */
#include <stdlib.h>

#include "standalone/standalone.h"

#define SLOTS (2 * MAX_STACK_MOVES)
/* A store this close below the stack pointer is to the stack: a red zone, or a saved context. */
#define BELOW_BYTES 256

static struct stack_moves *shared;

struct site {
    uint64_t pc;
    bool leaves_half; /* the block ends with only the upper half of the stack pointer loaded */
};

static uint32_t slots[SLOTS]; /* a hash set of the moves, each by its index plus 1 */
static const struct site *previous;
static uint64_t pointer, previous_kind;
static uint64_t left_at; /* where the pointer last jumped from, as on leaving a task's stack */

static void note(struct stack_move move)
{
    uint64_t hash = ((move.pc * 31 + move.from) * 31 + move.to) * 0x9e3779b97f4a7c15 >> 32;
    for (; slots[hash %= SLOTS]; hash++)
        if (!memcmp(&shared->moves[slots[hash] - 1], &move, sizeof move))
            return;
    if (shared->count++ >= MAX_STACK_MOVES)
        return;
    shared->moves[shared->count - 1] = move;
    slots[hash] = shared->count;
}

static void before_block(unsigned cpu, void *site)
{
    uint64_t now = previous && previous->leaves_half
                       ? pointer
                       : read_register(qemu_get_cpu(cpu), arch.stack_pointer);
    /* The run's first place is listed even if the pointer never moves. */
    if (previous && (now != pointer || shared->kind != previous_kind))
        note((struct stack_move){shared->kind, previous->pc, pointer, now});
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
        note((struct stack_move){MOVE_STORE_BELOW, 0, pointer, address});
    else if (left_at - address - 1 < BELOW_BYTES)
        note((struct stack_move){MOVE_STORE_BELOW, 0, left_at, address});
}

static bool loads_upper_half(const struct insn *insn)
{
    uint8_t bytes[MAX_INSTRUCTION_BYTES] = {0};
    size_t length = qemu_plugin_insn_size(insn);
    length = length < sizeof bytes ? length : sizeof bytes;
    copy_instruction(insn, bytes, length);
    return arch.traits_of(bytes, length) & HALF_LOADS_STACK_POINTER;
}

static void on_translation(struct tb *tb)
{
    size_t count = qemu_plugin_tb_n_insns(tb);
    if (!count)
        return;
    struct insn *first = qemu_plugin_tb_get_insn(tb, 0);
    struct site *site = malloc(sizeof *site);
    if (!site)
        abort();
    site->pc = qemu_plugin_insn_vaddr(first);
    site->leaves_half = loads_upper_half(qemu_plugin_tb_get_insn(tb, count - 1));
    qemu_plugin_register_vcpu_insn_exec_cb(first, before_block, CALLBACK_NO_REGISTERS, site);
    for (size_t i = 0; i < count; i++)
        qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(tb, i), after_store,
                                         CALLBACK_NO_REGISTERS, MEMORY_WRITES, NULL);
}

EXPORTED int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    shared = start_standalone(argc, argv, sizeof *shared);
    if (!shared)
        return -1;
    call_on_translation(id, on_translation);
    return 0;
}
