/* Calls into QEMU whose form depends on its version, or that take several steps. */
#include "qemu/api.h"

static void (*translation_callback)(struct tb *);
static void (*flush_callback)(void);
static void (*ready_callback)(void);

/* Version 7 of the plugin interface passes the block first, and earlier ones the plugin's id. */
static void on_translation(void *first, void *second)
{
    translation_callback(PLUGIN_API_VERSION >= 7 ? first : second);
}

void call_on_translation(uint64_t id, void (*callback)(struct tb *))
{
    translation_callback = callback;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation, NULL);
}

static void on_flush(void *unused)
{
    (void)unused;
    flush_callback();
}

void call_on_flush(uint64_t id, void (*callback)(void))
{
    flush_callback = callback;
    qemu_plugin_register_flush_cb(id, on_flush, NULL);
}

static void on_machine_ready(struct notifier *notifier, void *data)
{
    (void)notifier, (void)data;
    check_layouts();
    ready_callback();
}

void call_when_machine_ready(void (*callback)(void))
{
    static struct notifier notifier = {.notify = on_machine_ready};
    ready_callback = callback;
    qemu_add_machine_init_done_notifier(&notifier);
}

void copy_instruction(const struct insn *insn, void *into, size_t length)
{
#if QEMU_VERSION < 901
    memcpy(into, qemu_plugin_insn_data(insn), length);
#else
    qemu_plugin_insn_data(insn, into, length);
#endif
}

void count_inline(struct insn *insn, uint64_t *counter)
{
#if QEMU_VERSION < 900
    qemu_plugin_register_vcpu_insn_exec_inline(insn, INLINE_ADD, counter, 1);
#else
    /* QEMU adds only to a scoreboard's entries, so the offset leads from there to the counter. */
    static void *scoreboard;
    if (!scoreboard)
        scoreboard = qemu_plugin_scoreboard_new(sizeof *counter);
    size_t offset = (uintptr_t)counter - (uintptr_t)qemu_plugin_scoreboard_find(scoreboard, 0);
    qemu_plugin_register_vcpu_insn_exec_inline_per_vcpu(
        insn, INLINE_ADD, (struct scoreboard_entry){scoreboard, offset}, 1);
#endif
}

/* QEMU 8.1 takes the last byte in place of the end, and 10.1 takes a processor first. */
void discard_translations_of(uint64_t start, uint64_t bytes)
{
    if (QEMU_VERSION >= 1001)
        tb_invalidate_phys_range(0, start, start + bytes - 1);
    else
        tb_invalidate_phys_range(start, start + bytes - (QEMU_VERSION >= 801), 0);
}

void leave_cpu_loop(void *cpu)
{
    cpu_loop_exit(cpu);
    __builtin_unreachable();
}
