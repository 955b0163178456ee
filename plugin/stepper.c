/*
 * Counts guest instructions, calls the modules, and stops the guest just before a chosen one.
 *
 * A debugger's stop moves the guest's clock to its next timer and throws away all translated code.
 * These stops do neither, so the guest cannot tell that they happened. The stepper works a
 * translated block at a time, and is exact once QEMU puts one instruction in each.
 */
#include "stepper.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "clock.h"
#include "x86.h"

FIELD uint64_t steps, mode, reasons;
STATE uint64_t unsettled;
static FIELD uint64_t progress; /* rises whenever anything runs */
static FIELD uint64_t stop_at;
static FIELD uint64_t checked; /* the step whose instruction the modules have checked already */
static FIELD uint64_t pc;      /* of the latest block */
static FIELD uint64_t idle_ns;
static FIELD uint64_t was_restored; /* set by the runner when it has loaded the STATE variables */

void *processor;
static unsigned processor_index;
static bool is_x86;
static struct block *blocks;
static bool wrote_device;
static uint64_t progress_at_tick;
static uintptr_t block_address; /* in the host code of the block that is being entered */

#define EACH_WATCHER(module, hook, watchers)                                                       \
    EACH_MODULE (module, hook)                                                                     \
        if ((watchers) >> (module - __start_modules) & 1)

/* Leaves the block as an exception would, giving back the instructions counted for it. */
static _Noreturn void leave_block(void)
{
    cpu_loop_exit_restore(processor, block_address);
}

static void do_paused_work(void *cpu, void *work)
{
    (void)cpu;
    ((void (*)(void))work)();
}

void pause_guest(void (*work)(void))
{
    async_run_on_cpu(processor, do_paused_work, work);
    leave_block();
}

void request_stop(uint64_t why)
{
    reasons |= why;
}

void stop_guest(uint64_t why)
{
    request_stop(why);
    clock_hold();
    vm_stop(RUN_STATE_PAUSED);
}

/* QEMU lets the guest run on after a power-off, for as long as the host takes to notice. */
static bool asked_to_power_off(void)
{
    bql_lock_impl(__FILE__, __LINE__);
    bool asked = qemu_shutdown_requested_get() || !runstate_is_running();
    bql_unlock();
    return asked;
}

static void gather_reasons(const struct block *block)
{
    if (wrote_device) {
        wrote_device = false;
        EACH_MODULE (module, wrote_device)
            request_stop(module->wrote_device());
        request_stop(asked_to_power_off() ? STOP_POWER : 0);
    }
    request_stop(steps >= stop_at ? STOP_COUNT : 0);
    if (!block->watchers || steps == checked)
        return;
    checked = steps;
    for (const struct instruction *each = block->instruction;
         each < block->instruction + block->count; each++)
        EACH_WATCHER (module, check, each->watchers)
            request_stop(module->check(each));
}

static void before_block(unsigned cpu, void *data)
{
    struct block *block = data;
    if (cpu != processor_index)
        processor = qemu_get_cpu(processor_index = cpu);
    block_address = (uintptr_t)__builtin_return_address(0);
    pc = block->instruction->pc;
    gather_reasons(block);
    if (reasons) {
        checked = steps;
        stop_guest(reasons);
        leave_block();
    }
    EACH_WATCHER (module, execute, block->instruction->watchers)
        module->execute(block->instruction);
    EACH_MODULE (module, enter_block)
        module->enter_block(block);
    steps += block->count;
    progress++;
}

static void before_port_write(unsigned cpu, void *data)
{
    (void)cpu, (void)data;
    wrote_device = true;
}

static void after_access(unsigned cpu, uint32_t info, uint64_t address, void *data)
{
    (void)cpu;
    const struct instruction *instruction = data;
    bool store = qemu_plugin_mem_is_store(info);
    if (store) {
        const struct hwaddr *place = qemu_plugin_get_hwaddr(info, address);
        wrote_device |= !place || qemu_plugin_hwaddr_is_io(place);
    }
    uint32_t watchers = store ? instruction->store_watchers : instruction->load_watchers;
    if (!watchers)
        return;
    struct access access = {instruction, address, 1u << qemu_plugin_mem_size_shift(info), info,
                            store};
    EACH_WATCHER (module, access, watchers)
        module->access(&access);
}

static void describe(struct instruction *instruction, const struct insn *insn)
{
    size_t size = qemu_plugin_insn_size(insn);
    instruction->pc = qemu_plugin_insn_vaddr(insn);
    instruction->host = qemu_plugin_insn_haddr(insn);
    instruction->length = size < sizeof instruction->bytes ? size : sizeof instruction->bytes;
#if QEMU_VERSION >= 901
    qemu_plugin_insn_data(insn, instruction->bytes, instruction->length);
#else
    memcpy(instruction->bytes, qemu_plugin_insn_data(insn), instruction->length);
#endif
    EACH_MODULE (module, translate) {
        unsigned watch = module->translate(instruction);
        uint32_t bit = 1u << (module - __start_modules);
        instruction->watchers |= watch & WATCH_INSTRUCTION ? bit : 0;
        instruction->load_watchers |= watch & WATCH_LOADS ? bit : 0;
        instruction->store_watchers |= watch & WATCH_STORES ? bit : 0;
    }
}

static void on_translation(uint64_t id, struct tb *tb)
{
    (void)id;
    size_t count = qemu_plugin_tb_n_insns(tb);
    if (!count)
        return;
    struct block *block = calloc(1, sizeof *block + count * sizeof *block->instruction);
    if (!block)
        abort();
    block->older = blocks;
    block->count = count;
    blocks = block;
    qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(tb, 0), before_block,
                                           CALLBACK_NO_REGISTERS, block);
    for (size_t i = 0; i < count; i++) {
        struct insn *insn = qemu_plugin_tb_get_insn(tb, i);
        struct instruction *each = &block->instruction[i];
        describe(each, insn);
        block->watchers |= each->watchers;
        if (is_x86 && x86_kind_of(each->bytes, each->length) == X86_OUT)
            qemu_plugin_register_vcpu_insn_exec_cb(insn, before_port_write, CALLBACK_NO_REGISTERS,
                                                   NULL);
        qemu_plugin_register_vcpu_mem_cb(insn, after_access, CALLBACK_NO_REGISTERS,
                                         each->load_watchers ? MEMORY_ACCESSES : MEMORY_WRITES,
                                         each);
    }
}

static void on_flush(uint64_t id)
{
    (void)id;
    EACH_MODULE (module, flushed)
        module->flushed();
    for (struct block *block; (block = blocks); free(block))
        blocks = block->older;
}

static void on_tick(void)
{
    if (progress == progress_at_tick && !reasons)
        stop_guest(STOP_IDLE);
    progress_at_tick = progress;
}

static void on_run_state(void *data, bool running, int state)
{
    (void)data, (void)state;
    if (!running) {
        clock_hold();
        EACH_MODULE (module, stopped)
            module->stopped();
        return;
    }
    if (was_restored) {
        EACH_MODULE (module, restored)
            module->restored();
    }
    was_restored = wrote_device = false;
    progress_at_tick = progress - 1;
    EACH_MODULE (module, resumed)
        module->resumed();
    clock_release(idle_ns, on_tick);
}

static void on_machine_ready(struct notifier *notifier, void *data)
{
    (void)notifier, (void)data;
    processor = qemu_get_cpu(0);
    EACH_MODULE (module, machine_ready)
        module->machine_ready();
}

void install_stepper(uint64_t id)
{
    static struct notifier machine_ready = {.notify = on_machine_ready};
    qemu_add_machine_init_done_notifier(&machine_ready);
    is_x86 = atoi(plugin_argument("x86"));
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_flush_cb(id, on_flush);
    /* The last to hear of a start, and the first to hear of a stop: before the runner does. */
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
}
