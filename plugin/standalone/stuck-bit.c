/*
 * Holds one bit of the guest's memory at a value. The bit is set again before every instruction, so
 * it does not matter what overwrote it: a store, an exception's frame, DMA or another mapping.
 * src/qemu/plugin/stuck-bit.ts is the runner's side.
 */
#include <limits.h>

#include "standalone/standalone.h"

static struct stuck_bit *stuck;

static void find_byte(void)
{
    stuck->host = (uintptr_t)find_ram(stuck->address, 1);
    stuck->failed = !stuck->host;
    if (stuck->failed)
        stuck->mask = 0;
}

/* It writes only after someone else has, so QEMU already knows that the page has changed. */
static void hold(void)
{
    if (stuck->mask && !stuck->host)
        find_byte();
    uint8_t *byte = (uint8_t *)(uintptr_t)stuck->host;
    if (stuck->mask && (*byte & stuck->mask) != stuck->value)
        *byte ^= stuck->mask;
}

static void before_instruction(unsigned cpu, void *data)
{
    (void)cpu, (void)data;
    hold();
}

/*
 * Finds the byte as the guest goes on, since a run may end before any instruction. Holds the bit at
 * a stop too, since the runner may read the byte straight after a store to it.
 */
static void on_run_state(void *data, bool running, int state)
{
    (void)data, (void)state;
    if (running || stuck->host)
        hold();
}

static void on_translation(struct tb *tb)
{
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(tb); i++)
        qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(tb, i), before_instruction,
                                               CALLBACK_NO_REGISTERS, NULL);
}

EXPORTED int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    stuck = start_standalone(argc, argv, sizeof *stuck);
    if (!stuck)
        return -1;
    call_on_translation(id, on_translation);
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
    return 0;
}
