/*
 * Lists each distinct move of the stack pointer, from which the runner works out where the stacks
 * are and how deep they go, and each byte that the run reads or writes. The register is read at the
 * start of each block, so the list is exact once QEMU puts one instruction in each.
 * src/qemu/plugin/stack-moves.ts is the runner's side.
 */
#include <stdlib.h>

#include "standalone/standalone.h"

#define SLOTS (2 * MAX_STACK_MOVES)
#define GRANULE_SLOTS (2 * MAX_TOUCHED_GRANULES)
#define HASH_MULTIPLIER 0x9e3779b97f4a7c15
/* A store this close below the stack pointer is to the stack: a red zone, or a saved context. */
#define BELOW_BYTES 256

static struct stack_moves *shared;

struct site {
    uint64_t pc;
    unsigned traits; /* of the block's last instruction */
};

static uint32_t slots[SLOTS]; /* a hash set of the moves, each by its index plus 1 */
static uint32_t granule_slots[GRANULE_SLOTS]; /* the same for the granules */
static const struct site *previous;
static uint64_t pointer, previous_kind;
static uint64_t left_at; /* where the pointer last jumped from, as on leaving a task's stack */

static void note(struct stack_move move)
{
    uint64_t hash = ((move.pc * 31 + move.from) * 31 + move.to) * HASH_MULTIPLIER >> 32;
    for (; slots[hash %= SLOTS]; hash++)
        if (!memcmp(&shared->moves[slots[hash] - 1], &move, sizeof move))
            return;
    if (shared->count++ >= MAX_STACK_MOVES)
        return;
    shared->moves[shared->count - 1] = move;
    slots[hash] = shared->count;
}

/* Gives NULL if there is no room for another. */
static struct touched_granule *granule_at(uint64_t address)
{
    uint64_t hash = address * HASH_MULTIPLIER >> 32;
    for (; granule_slots[hash %= GRANULE_SLOTS]; hash++)
        if (shared->granules[granule_slots[hash] - 1].address == address)
            return &shared->granules[granule_slots[hash] - 1];
    if (shared->granule_count++ >= MAX_TOUCHED_GRANULES)
        return NULL;
    granule_slots[hash] = shared->granule_count;
    shared->granules[shared->granule_count - 1].address = address;
    return &shared->granules[shared->granule_count - 1];
}

static void touch(uint64_t address, unsigned bytes, bool is_store)
{
    struct touched_granule *granule = NULL;
    for (; bytes > 0; bytes--, address++) {
        unsigned offset = address % ACCESS_GRANULE;
        if ((!granule || offset == 0) && !(granule = granule_at(address - offset)))
            return;
        *(is_store ? &granule->written : &granule->read) |= BIT(offset);
    }
}

/* A change of stacks is listed as a pointer that stays at its new place. */
static void note_move(unsigned cpu, uint64_t now)
{
    struct stack_change change = {0};
    if (arch.follow_stack && now != pointer)
        change = arch.follow_stack(qemu_get_cpu(cpu), pointer, now);
    if (change.frame_top != change.frame_bottom)
        note((struct stack_move){shared->kind, 0, change.frame_top, change.frame_bottom});
    bool is_switch = change.is_switch || previous->traits & MAY_CHOOSE_STACK;
    note((struct stack_move){shared->kind, previous->pc, is_switch ? now : pointer, now});
}

static void before_block(unsigned cpu, void *site)
{
    uint64_t now = previous && previous->traits & HALF_LOADS_STACK_POINTER
                       ? pointer
                       : read_register(qemu_get_cpu(cpu), arch.stack_pointer);
    /* The run's first place is listed even if the pointer never moves. */
    if (previous && (now != pointer || shared->kind != previous_kind))
        note_move(cpu, now);
    if (llabs((int64_t)(now - pointer)) > BELOW_BYTES)
        left_at = pointer;
    pointer = now;
    previous = site;
    previous_kind = shared->kind;
}

static void after_access(unsigned cpu, uint32_t access, uint64_t address, void *data)
{
    (void)cpu, (void)data;
    if (shared->kind != MOVE_IN_RUN)
        return;
    bool is_store = qemu_plugin_mem_is_store(access);
    touch(address, 1u << qemu_plugin_mem_size_shift(access), is_store);
    if (!is_store)
        return;
    if (pointer - address - 1 < BELOW_BYTES)
        note((struct stack_move){MOVE_STORE_BELOW, 0, pointer, address});
    else if (left_at - address - 1 < BELOW_BYTES)
        note((struct stack_move){MOVE_STORE_BELOW, 0, left_at, address});
}

static unsigned traits_of(const struct insn *insn)
{
    uint8_t bytes[MAX_INSTRUCTION_BYTES] = {0};
    size_t length = qemu_plugin_insn_size(insn);
    length = length < sizeof bytes ? length : sizeof bytes;
    copy_instruction(insn, bytes, length);
    return arch.traits_of(bytes, length);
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
    site->traits = traits_of(qemu_plugin_tb_get_insn(tb, count - 1));
    qemu_plugin_register_vcpu_insn_exec_cb(first, before_block, CALLBACK_NO_REGISTERS, site);
    for (size_t i = 0; i < count; i++)
        qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(tb, i), after_access,
                                         CALLBACK_NO_REGISTERS, MEMORY_ACCESSES, NULL);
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
