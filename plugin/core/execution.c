/*
 * Counts guest instructions, calls the modules, and stops the guest just before a chosen one.
 *
 * A debugger's stop moves the guest's clock to its next timer and throws away all translated code.
 * These stops do neither, so the guest cannot tell that they happened.
 *
 * The guest can stop only at the start of a block. When a stop falls inside one, QEMU is switched
 * to blocks of one instruction until it gets there. It keeps the translations of both kinds.
 */
#include "core/execution.h"

#include <limits.h>

#include "core/clock.h"

void *processor;
static unsigned processor_index;

/* A block that ends by this step, and that nothing watches, needs no attention. */
static uint64_t horizon;
static uint64_t singly_until, pause_step = NEVER, inspect_step = NEVER;
static void (*pause_work)(void), (*inspector)(const struct block *);
static bool wrote_device, pausing, must_discard;

static const struct block *running; /* NULL while the guest is between blocks */
static uint64_t running_since;
static uint64_t progress_at_proof = NEVER; /* see note_no_restart */
static uintptr_t block_address;            /* in the host code of the block that is being entered */
static uint64_t progress, progress_at_tick; /* it rises whenever anything runs */

/*
 * QEMUs before 10.0 keep no index of the blocks that they do not cache, which are those outside RAM
 * or in a small MPU region. This finds the running block's record by its layout. The record lies
 * just before the block's host code, and has that code's address and length at byte 24 or 32. It is
 * aligned to the host's cache line, whose size varies among Arm hosts but is at least 16.
 */
static void *search_for_block(void)
{
    enum { EARLIEST_FIELD = 24, ALIGNMENT = 16, LARGEST_RECORD = 512, LARGEST_CODE = 1 << 16 };
    uintptr_t *word = (uintptr_t *)(block_address & -sizeof *word);
    for (; block_address - (uintptr_t)word < LARGEST_CODE + LARGEST_RECORD; word--) {
        uintptr_t code = word[0], distance = code - (uintptr_t)word;
        if (distance < LARGEST_RECORD && code < block_address && block_address - code < word[1])
            return (void *)(((uintptr_t)word - EARLIEST_FIELD) & -ALIGNMENT);
    }
    unknown_layout("TranslationBlock");
}

/* Tries that search on the first block that QEMU's index has too. */
static void check_search_for_block(void)
{
    static bool is_checked = QEMU_VERSION >= 1000;
    void *indexed = is_checked ? NULL : tcg_tb_lookup(block_address);
    if (indexed && indexed != search_for_block())
        unknown_layout("TranslationBlock");
    is_checked |= indexed != NULL;
}

/* Leaves the block as an exception would, giving back the instructions counted for it. */
static _Noreturn void leave_block(void)
{
    check_search_for_block();
    if (!cpu_restore_state(processor, block_address))
        cpu_restore_state_from_tb(processor, search_for_block(), block_address);
    leave_cpu_loop(processor);
}

static __attribute__((noinline)) _Noreturn void translate_afresh(void)
{
    void *stale = tcg_tb_lookup(block_address);
    cpu_restore_state(processor, block_address);
    tb_phys_invalidate(stale, -1);
    leave_cpu_loop(processor);
}

static void do_work(void *cpu, void *work)
{
    (void)cpu;
    ((void (*)(void))work)();
}

void queue_work(void (*work)(void))
{
    async_run_on_cpu(processor, do_work, work);
}

void pause_guest(void (*work)(void))
{
    queue_work(work);
    leave_block();
}

void pause_before_block(void (*work)(void))
{
    queue_work(work);
    pausing = true;
}

void pause_at(uint64_t step, void (*work)(void))
{
    pause_step = step;
    pause_work = work;
    horizon = 0;
}

void inspect_from(uint64_t step, void (*inspect)(const struct block *))
{
    inspect_step = step;
    inspector = inspect;
    horizon = 0;
}

uint64_t steps_before_stop(void)
{
    return smaller(shared.stop_at, pause_step) - shared.steps;
}

void run_singly(uint64_t count)
{
    if (singly_until < shared.steps + count)
        singly_until = shared.steps + count;
    *one_insn_per_tb = true;
    horizon = 0;
}

void request_stop(uint64_t why)
{
    shared.reasons |= why;
    if (shared.reasons)
        horizon = 0;
}

void stop_guest(uint64_t why)
{
    request_stop(why);
    clock_hold();
    vm_stop(RUN_STATE_PAUSED);
}

void note_device_write(void)
{
    wrote_device = true;
    horizon = 0;
}

/*
 * Discards the translations between two blocks. At any other time, QEMU could forget that it is
 * running an instruction for the second time, and that instruction would be counted twice.
 */
void discard_before_next_block(void)
{
    must_discard = true;
    horizon = 0;
}

/* The instruction that began last; NULL between blocks. */
static const struct instruction *latest_instruction(void)
{
    uint64_t index = shared.steps - running_since - 1;
    return running && index < running->count ? &running->instruction[index] : NULL;
}

void forget_blocks(void)
{
    if (latest_instruction())
        shared.pc = latest_instruction()->pc;
    running = NULL;
}

/* QEMU lets the guest run on after a power-off, for as long as the host takes to notice. */
static bool asked_to_power_off(void)
{
    bql_lock_impl(__FILE__, __LINE__);
    bool asked = qemu_shutdown_requested_get() || !runstate_is_running();
    bql_unlock();
    return asked;
}

static void after_device_write(void)
{
    wrote_device = pausing = false;
    EACH_MODULE (module, wrote_device)
        request_stop(module->wrote_device());
    request_stop(asked_to_power_off() ? STOP_POWER : 0);
    if (pausing)
        leave_block();
}

void note_no_restart(void)
{
    progress_at_proof = progress;
}

/*
 * Whether the block may be the latest instruction, begun again. An x86 store into its own block
 * makes QEMU give the instruction up, and begin it again in a new block of its own. An instruction
 * that simply follows itself looks the same, and the caller tells those apart.
 */
static inline bool may_be_restart(const struct block *block)
{
    if (!arch.restarts_stores || block->count > 1 || block == running ||
        progress_at_proof == progress)
        return false;
    const struct instruction *latest = latest_instruction();
    return latest && latest->pc == block->instruction->pc;
}

/* How many of the block's instructions must run one at a time; 0 if it can run whole. */
static uint64_t instructions_to_split(const struct block *block)
{
    uint64_t count = steps_before_stop();
    for (uint32_t i = 0; block->watchers && i < smaller(count, block->count); i++)
        if (block->instruction[i].watchers)
            return i + 1;
    return count < block->count ? count : 0;
}

/* Calls the modules, and makes any stop or pause that is due. It returns only if the block is to
 * run. */
static __attribute__((noinline)) void attend_to(struct block *block)
{
    struct instruction *first = block->instruction;
    if (may_be_restart(block) && !(first->traits & MAY_REPEAT)) {
        shared.checked = --shared.steps;
        /* Run singly for a while, or each such store would have a whole block translated. */
        run_singly(1000);
    }
    running = NULL;
    shared.pc = first->pc;
    if (must_discard) {
        must_discard = false;
        discard_translations();
        leave_block();
    }
    if (wrote_device)
        after_device_write();
    if (shared.steps != shared.checked) {
        shared.checked = shared.steps;
        EACH_WATCHER (module, check, first->watchers)
            request_stop(module->check(first));
    }
    request_stop(shared.steps >= shared.stop_at ? STOP_COUNT : 0);
    if (shared.reasons) {
        stop_guest(shared.reasons);
        leave_block();
    }
    if (shared.steps >= pause_step) {
        pause_step = NEVER;
        pause_guest(pause_work);
    }
    if (shared.steps >= inspect_step)
        inspector(block);

    bool always_singly = shared.mode & (MODE_TRACE | MODE_SINGLY);
    if (block->count > 1) {
        uint64_t count = always_singly ? 1 : instructions_to_split(block);
        if (count) {
            run_singly(count);
            leave_block();
        }
    }
    *one_insn_per_tb = always_singly || shared.steps + 1 < singly_until;
    horizon = *one_insn_per_tb ? 0 : smaller(smaller(shared.stop_at, pause_step), inspect_step);
    if (shared.replaced_code.length)
        prove_instruction(first);
    EACH_WATCHER (module, execute, first->watchers)
        module->execute(first);
    if (shared.mode & MODE_TRACE) {
        EACH_MODULE (module, enter_block)
            module->enter_block(block);
    }
}

void before_block(unsigned cpu, void *data)
{
    struct block *block = data;
    if (cpu != processor_index) {
        processor = qemu_get_cpu(processor_index = cpu);
        EACH_MODULE (module, changed_processor)
            module->changed_processor(block);
    }
    if (current_place(block) != block->place.value) {
        block_address = (uintptr_t)__builtin_return_address(0);
        translate_afresh();
    }
    if (shared.steps + block->count > horizon || block->watchers || may_be_restart(block)) {
        block_address = (uintptr_t)__builtin_return_address(0);
        attend_to(block);
    }
    running = block;
    /* The block's other instructions count themselves. */
    running_since = shared.steps++;
    progress++;
}

static void on_tick(void)
{
    if (progress == progress_at_tick && !shared.reasons)
        stop_guest(STOP_IDLE);
    progress_at_tick = progress;
}

static void on_resume(void)
{
    /* Translate again when a mode is first used, because what a module watches depends on it. */
    static uint64_t modes_seen;
    if (shared.mode & ~modes_seen)
        discard_translations();
    modes_seen |= shared.mode;
    restore_if_asked();
    if (shared.was_restored) {
        wrote_device = false;
        EACH_MODULE (module, restored)
            module->restored();
    }
    shared.was_restored = 0;
    horizon = singly_until = 0;
    pause_step = inspect_step = NEVER;
    *one_insn_per_tb = shared.mode & (MODE_TRACE | MODE_SINGLY);
    progress_at_tick = progress - 1;
    EACH_MODULE (module, resumed)
        module->resumed();
    clock_release(shared.idle_ns, on_tick);
}

static void on_run_state(void *data, bool is_running, int state)
{
    (void)data, (void)state;
    if (is_running) {
        queue_work(on_resume);
        return;
    }
    clock_hold();
    forget_blocks();
    EACH_MODULE (module, stopped)
        module->stopped();
}

static void on_machine_ready(void)
{
    find_architecture();
    processor = qemu_get_cpu(0);
    EACH_MODULE (module, machine_ready)
        module->machine_ready();
}

void install_execution(void)
{
    call_when_machine_ready(on_machine_ready);
    /* With the highest priority it hears of a start last, and of a stop before the runner does. */
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
}
