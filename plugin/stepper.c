/*
 * A QEMU plugin that counts guest instructions and stops the guest just before a chosen one.
 *
 * A debugger's stop moves the guest's clock to its next timer and throws away all translated code.
 * These stops do neither, so the guest cannot tell that they happened. The stepper works a
 * translated block at a time, and is exact once QEMU puts one instruction in each.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "clock.h"
#include "control.h"
#include "guard.h"
#include "qemu-api.h"
#include "texts.h"
#include "x86.h"

struct block {
    struct block *older;
    struct traced first;
    uint64_t markers, zone;
    uint32_t count, trace_id;
    bool writes_port;
    enum x86_kind kind;
};

int qemu_plugin_version = PLUGIN_API_VERSION;

static struct control *control;
static bool is_x86;
static int serial;
static FILE *step_file, *code_file;
static uint32_t traced_count;
static struct block *blocks;
static const struct block *previous;
static bool wrote_device;
static uint64_t progress_at_tick;

/* QEMU lets the guest run on after a power-off, for as long as the host takes to notice. */
static bool asked_to_power_off(void)
{
    bql_lock_impl(__FILE__, __LINE__);
    bool asked = qemu_shutdown_requested_get() || !runstate_is_running();
    bql_unlock();
    return asked;
}

static uint64_t reasons_to_stop(const struct block *block)
{
    uint64_t mode = control->mode, reasons = 0;
    if (wrote_device) {
        wrote_device = false;
        reasons |= mode & MODE_TEXTS && printed_a_text(control, serial) ? STOP_SERIAL : 0;
        reasons |= asked_to_power_off() ? STOP_POWER : 0;
    }
    reasons |= control->steps >= control->stop_at ? STOP_COUNT : 0;
    if (control->steps == control->checked)
        return reasons;
    reasons |= block->markers & control->armed ? STOP_MARKER : 0;
    if (mode & MODE_ZONES && block->zone != control->zone) {
        control->zone = block->zone;
        reasons |= block->zone ? STOP_ZONE : 0;
    }
    return reasons;
}

/* An instruction that neither jumps nor repeats, and is not followed by the next, has faulted. */
static bool diverted_to(const struct block *block)
{
    return previous && previous->kind == X86_PLAIN && block->first.pc != previous->first.pc &&
           block->first.pc != previous->first.pc + previous->first.length;
}

static void trace(struct block *block)
{
    if (!block->trace_id) {
        block->trace_id = ++traced_count;
        fwrite_unlocked(&block->first, sizeof block->first, 1, code_file);
    }
    fwrite_unlocked(&block->trace_id, sizeof block->trace_id, 1, step_file);
}

static void before_block(unsigned cpu, void *data)
{
    struct block *block = data;
    uint64_t mode = control->mode, reasons = control->reasons | reasons_to_stop(block);
    control->pc = block->first.pc;
    if (mode & MODE_GUARD) {
        control->tainted |= diverted_to(block);
        control->tainted |= !reasons && block->kind != X86_PLAIN && block->kind != X86_BRANCH;
        reasons |= control->tainted && mode & MODE_STRICT ? STOP_TAINTED : 0;
    }
    if (reasons) {
        control->reasons = reasons;
        control->hits = control->steps == control->checked ? 0 : block->markers & control->armed;
        control->checked = control->steps;
        clock_hold();
        vm_stop(RUN_STATE_PAUSED);
        /* Leaves the block as an exception would, giving back the instructions counted for it. */
        cpu_loop_exit_restore(qemu_get_cpu(cpu), (uintptr_t)__builtin_return_address(0));
    }
    if (mode & MODE_TRACE)
        trace(block);
    control->steps += block->count;
    control->progress++;
    wrote_device = block->writes_port;
    previous = block;
}

static void after_access(unsigned cpu, uint32_t access, uint64_t address, void *data)
{
    (void)cpu, (void)data;
    bool store = qemu_plugin_mem_is_store(access);
    if (store) {
        const struct hwaddr *place = qemu_plugin_get_hwaddr(access, address);
        wrote_device |= !place || qemu_plugin_hwaddr_is_io(place);
    }
    if (control->mode & MODE_GUARD && !control->tainted)
        guard_access(control, address, 1u << qemu_plugin_mem_size_shift(access), store);
}

static struct traced describe(const struct insn *insn)
{
    struct traced traced = {.pc = qemu_plugin_insn_vaddr(insn)};
    size_t size = qemu_plugin_insn_size(insn);
    traced.length = size < sizeof traced.bytes ? size : sizeof traced.bytes;
#if QEMU_VERSION >= 901
    qemu_plugin_insn_data(insn, traced.bytes, traced.length);
#else
    memcpy(traced.bytes, qemu_plugin_insn_data(insn), traced.length);
#endif
    return traced;
}

static void on_translation(uint64_t id, struct tb *tb)
{
    (void)id;
    struct insn *first = qemu_plugin_tb_get_insn(tb, 0);
    if (!first)
        return;
    struct block *block = malloc(sizeof *block);
    if (!block)
        abort();
    *block = (struct block){blocks, describe(first), .count = qemu_plugin_tb_n_insns(tb)};
    blocks = block;
    block->zone = ranges_at(&control->zones, block->first.pc);
    int watched = control->mode & MODE_GUARD ? MEMORY_ACCESSES : MEMORY_WRITES;
    for (uint32_t i = 0; i < block->count; i++) {
        struct insn *insn = qemu_plugin_tb_get_insn(tb, i);
        struct traced each = describe(insn);
        enum x86_kind kind = is_x86 ? x86_kind_of(each.bytes, each.length) : X86_OTHER;
        block->markers |= ranges_at(&control->markers, each.pc);
        block->writes_port |= kind == X86_OUT;
        /* Code with no host address is fetched from a device. */
        block->kind = qemu_plugin_insn_haddr(insn) ? kind : X86_OTHER;
        qemu_plugin_register_vcpu_mem_cb(insn, after_access, CALLBACK_NO_REGISTERS, watched, NULL);
    }
    qemu_plugin_register_vcpu_insn_exec_cb(first, before_block, CALLBACK_NO_REGISTERS, block);
}

static void on_flush(uint64_t id)
{
    (void)id;
    previous = NULL;
    for (struct block *block; (block = blocks); free(block))
        blocks = block->older;
}

static void on_tick(void)
{
    if (control->progress == progress_at_tick && !control->reasons) {
        control->reasons = STOP_IDLE;
        clock_hold();
        vm_stop(RUN_STATE_PAUSED);
    }
    progress_at_tick = control->progress;
}

static void on_run_state(void *data, bool running, int state)
{
    (void)data, (void)state;
    if (running) {
        previous = NULL;
        wrote_device = false;
        progress_at_tick = control->progress - 1;
        clock_release(control->idle_ns, on_tick);
    } else {
        clock_hold();
        if (fflush(step_file) || fflush(code_file))
            perror("superglue: cannot write the trace");
    }
}

static const char *argument(char **argv, int index)
{
    return strchr(argv[index], '=') + 1;
}

/* Its arguments, in this order: control=FILE,serial=FILE,steps=FILE,code=FILE,x86=0|1. */
int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    if (argc != 5)
        return -1;
    int shared = open(argument(argv, 0), O_RDWR);
    control = mmap(NULL, sizeof *control, PROT_READ | PROT_WRITE, MAP_SHARED, shared, 0);
    serial = open(argument(argv, 1), O_RDONLY);
    step_file = fopen(argument(argv, 2), "a");
    code_file = fopen(argument(argv, 3), "a");
    is_x86 = atoi(argument(argv, 4));
    if (control == MAP_FAILED || serial < 0 || !step_file || !code_file)
        return -1;
    /* A guest can make QEMU abort in every experiment. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_flush_cb(id, on_flush);
    /* The last to hear of a start, and the first to hear of a stop: before the runner does. */
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
    return 0;
}
