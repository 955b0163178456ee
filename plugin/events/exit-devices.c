/*
 * The devices through which a guest ends QEMU with a status: RISC-V's test finisher and x86's
 * isa-debug-exit. Here they only stop the guest, so that its memory can be read and QEMU used
 * again.
 */
#include "core/module.h"
#include "events/events.h"
#include "qemu/patch.h"

#define FINISHER_FAIL 0x3333
#define FINISHER_PASS 0x5555

static device_writer *original_finisher;

static void write_finisher(void *device, uint64_t offset, uint64_t value, unsigned bytes)
{
    uint16_t command = value, status = value >> 16;
    if (offset == 0 && (command == FINISHER_PASS || command == FINISHER_FAIL))
        end_run(EVENT_EXIT, 0, command == FINISHER_FAIL ? status : 0);
    else
        original_finisher(device, offset, value, bytes);
}

static void write_debug_exit(void *device, uint64_t offset, uint64_t value, unsigned bytes)
{
    (void)device, (void)offset, (void)bytes;
    end_run(EVENT_EXIT, 0, value << 1 | 1);
}

/* Gives the function that was replaced, or NULL if the board has no such device. */
static device_writer *take_over(const char *type, const char *region_name, device_writer *write)
{
    void *device = object_resolve_path_type("", type, NULL);
    if (!device)
        return NULL;
    device_writer *original = writer_of(device, region_name);
    if (!replace_function(original, write))
        unsupported("watch the exit device");
    shared.exit_device_count++;
    return original;
}

static void machine_ready(void)
{
    original_finisher = take_over("riscv.sifive.test", "riscv.sifive.test[0]", write_finisher);
    take_over("isa-debug-exit", "isa-debug-exit[0]", write_debug_exit);
}

MODULE(exit_devices, .machine_ready = machine_ready);
