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

#include "arch/x86.h"
#include "core/clock.h"

uint64_t steps __attribute__((used, section(".shared.steps")));
FIELD uint64_t mode, reasons;
static FIELD uint64_t stop_at;
static FIELD uint64_t checked; /* the step whose instruction the modules have checked already */
static FIELD uint64_t pc; /* at a stop: the next instruction, or the one that caused the stop */
static FIELD uint64_t idle_ns;
static FIELD uint64_t was_restored; /* set by the runner when it has loaded the STATE variables */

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
 * Older QEMUs keep no index of the blocks that they do not cache, which are those outside RAM or in
 * a small MPU region. A block's record lies just before its host code, on a cache line of its own,
 * and has that code's address and length in its first line.
 */
static void *uncached_block(void)
{
    for (uintptr_t *word = (uintptr_t *)(block_address & -8);; word--) {
        uintptr_t code = word[0], distance = code - (uintptr_t)word;
        if (distance < 512 && code < block_address && block_address - code < word[1])
            return (void *)((uintptr_t)word & -64);
    }
}

/* Leaves the block as an exception would, giving back the instructions counted for it. */
static _Noreturn void leave_block(void)
{
    if (!cpu_restore_state(processor, block_address))
        cpu_restore_state_from_tb(processor, uncached_block(), block_address);
    cpu_loop_exit(processor);
}

static __attribute__((noinline)) _Noreturn void translate_afresh(void)
{
    void *stale = tcg_tb_lookup(block_address);
    cpu_restore_state(processor, block_address);
    tb_phys_invalidate(stale, -1);
    cpu_loop_exit(processor);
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
    return smaller(stop_at, pause_step) - steps;
}

void run_singly(uint64_t count)
{
    if (singly_until < steps + count)
        singly_until = steps + count;
    one_insn_per_tb = true;
    horizon = 0;
}

void request_stop(uint64_t why)
{
    reasons |= why;
    if (reasons)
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

/* A request at any other time could make QEMU forget that it is running an instruction again. */
void discard_before_next_block(void)
{
    must_discard = true;
    horizon = 0;
}

/* The instruction that began last; NULL between blocks. */
static const struct instruction *latest_instruction(void)
{
    uint64_t index = steps - running_since - 1;
    return running && index < running->count ? &running->instruction[index] : NULL;
}

void forget_blocks(void)
{
    if (latest_instruction())
        pc = latest_instruction()->pc;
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
 * An x86 store into its own block makes QEMU give the instruction up, and begin it again in a new
 * block of its own. This is also true of some instructions that simply follow themselves.
 */
static inline bool may_be_restart(const struct block *block)
{
    if (!is_x86 || block->count > 1 || block == running || progress_at_proof == progress)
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

/* Does not return if the block must not run now. */
static __attribute__((noinline)) void attend_to(struct block *block)
{
    struct instruction *first = block->instruction;
    if (may_be_restart(block) && x86_repetition(first->bytes, first->length) != X86_MAY_REPEAT) {
        checked = --steps;
        /* Code that rewrites itself would otherwise have its whole block translated at each store.
         */
        run_singly(1000);
    }
    running = NULL;
    pc = first->pc;
    if (must_discard) {
        must_discard = false;
        discard_translations();
        leave_block();
    }
    if (wrote_device)
        after_device_write();
    if (steps != checked) {
        checked = steps;
        EACH_WATCHER (module, check, first->watchers)
            request_stop(module->check(first));
    }
    request_stop(steps >= stop_at ? STOP_COUNT : 0);
    if (reasons) {
        stop_guest(reasons);
        leave_block();
    }
    if (steps >= pause_step) {
        pause_step = NEVER;
        pause_guest(pause_work);
    }
    if (steps >= inspect_step)
        inspector(block);

    bool always_singly = mode & (MODE_TRACE | MODE_SINGLY);
    if (block->count > 1) {
        uint64_t count = always_singly ? 1 : instructions_to_split(block);
        if (count) {
            run_singly(count);
            leave_block();
        }
    }
    one_insn_per_tb = always_singly || steps + 1 < singly_until;
    horizon = one_insn_per_tb ? 0 : smaller(smaller(stop_at, pause_step), inspect_step);
    EACH_WATCHER (module, execute, first->watchers)
        module->execute(first);
    if (mode & MODE_TRACE) {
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
    if (steps + block->count > horizon || block->watchers || may_be_restart(block)) {
        block_address = (uintptr_t)__builtin_return_address(0);
        attend_to(block);
    }
    running = block;
    /* The block's other instructions count themselves. */
    running_since = steps++;
    progress++;
}

static void on_tick(void)
{
    if (progress == progress_at_tick && !reasons)
        stop_guest(STOP_IDLE);
    progress_at_tick = progress;
}

static void on_resume(void)
{
    /* What a module watches can depend on the mode. */
    static uint64_t modes_seen;
    if (mode & ~modes_seen)
        discard_translations();
    modes_seen |= mode;
    restore_if_asked();
    if (was_restored) {
        wrote_device = false;
        EACH_MODULE (module, restored)
            module->restored();
    }
    was_restored = 0;
    horizon = singly_until = 0;
    pause_step = inspect_step = NEVER;
    one_insn_per_tb = mode & (MODE_TRACE | MODE_SINGLY);
    progress_at_tick = progress - 1;
    EACH_MODULE (module, resumed)
        module->resumed();
    clock_release(idle_ns, on_tick);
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

static void on_machine_ready(struct notifier *notifier, void *data)
{
    (void)notifier, (void)data;
    processor = qemu_get_cpu(0);
    EACH_MODULE (module, machine_ready)
        module->machine_ready();
}

void install_execution(void)
{
    static struct notifier machine_ready = {.notify = on_machine_ready};
    qemu_add_machine_init_done_notifier(&machine_ready);
    /* The last to hear of a start, and the first to hear of a stop: before the runner does. */
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
}
