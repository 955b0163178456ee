/*
 * Holds one bit of the guest's memory at a value. The bit is put back before every instruction, so
 * it does not matter what overwrote it: a store, an exception's frame, DMA or another mapping.
 * src/qemu/stuck-bit.ts is the runner's side.
 */
#include <limits.h>

#include "standalone/standalone.h"

/* The runner writes it only while the guest is stopped. */
static struct {
    uint64_t mask; /* 0 while no bit is stuck */
    uint64_t value;
    uint64_t address; /* physical */
    uint8_t *byte;    /* where that is in QEMU; the runner clears it, and this finds it again */
    uint64_t failed;  /* the address is not plain memory */
} * stuck;

static void find_byte(void)
{
    stuck->byte = find_ram(stuck->address, 1);
    stuck->failed = !stuck->byte;
    if (stuck->failed)
        stuck->mask = 0;
}

/* It writes only after someone else has, so QEMU already knows that the page has changed. */
static void hold(void)
{
    if (stuck->mask && !stuck->byte)
        find_byte();
    if (stuck->mask && (*stuck->byte & stuck->mask) != stuck->value)
        *stuck->byte ^= stuck->mask;
}

static void before_instruction(unsigned cpu, void *data)
{
    (void)cpu, (void)data;
    hold();
}

/* The runner may read the byte at a stop that comes straight after a store to it. */
static void on_run_state(void *data, bool running, int state)
{
    (void)data, (void)state;
    if (!running && stuck->byte)
        hold();
}

static void on_translation(uint64_t id, struct tb *tb)
{
    (void)id;
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(tb); i++)
        qemu_plugin_register_vcpu_insn_exec_cb(qemu_plugin_tb_get_insn(tb, i), before_instruction,
                                               CALLBACK_NO_REGISTERS, NULL);
}

EXPORTED int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    stuck = map_runner_file(argc, argv, sizeof *stuck);
    if (!stuck)
        return -1;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_add_vm_change_state_handler_prio(on_run_state, NULL, INT_MAX);
    return 0;
}
