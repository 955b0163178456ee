/* Finds out which architecture the guest has, and reaches its registers. */
#define _GNU_SOURCE
#include "arch/cpu.h"

#include <stdlib.h>

#include "qemu/patch.h"

struct architecture arch;

const struct byte_array *register_value(register_reader *read, void *cpu, int number)
{
    static struct byte_array *value;
    if (!value)
        value = g_byte_array_new();
    value->length = 0;
    read(cpu, value, number);
    return value;
}

uint64_t read_register(void *cpu, int number)
{
    const struct byte_array *bytes = register_value(arch.read_register, cpu, number);
    uint64_t value = 0;
    memcpy(&value, bytes->data, bytes->length < sizeof value ? bytes->length : sizeof value);
    return value;
}

void write_register(void *cpu, int number, uint64_t value)
{
    arch.write_register(cpu, &value, number);
}

size_t find_register(const char *field, size_t after, register_reader *read, int number)
{
    enum { CHANGE = 0x50 };
    uint8_t *cpu = qemu_get_cpu(0);
    size_t start = field_offset(field), offset = start + after;
    if (!start || offset >= size_of_type(object_get_typename(cpu)))
        unknown_layout(field);
    uint8_t before = register_value(read, cpu, number)->data[0];
    cpu[offset] ^= CHANGE;
    uint8_t changed = register_value(read, cpu, number)->data[0];
    cpu[offset] ^= CHANGE;
    if ((before ^ changed) != CHANGE)
        unknown_layout(field);
    return offset;
}

const char *describe_registers(void *cpu)
{
    static char text[1 << 14];
    FILE *file = fmemopen(text, sizeof text - 1, "w");
    if (!file)
        abort();
    cpu_dump_state(cpu, file, 0);
    fclose(file);
    return text;
}

void find_architecture(void)
{
    void *cpu = qemu_get_cpu(0);
    if (!describe_arm(cpu) && !describe_riscv(cpu) && !describe_x86(cpu))
        unsupported("read the processor's registers");
    if (!arch.write_register)
        unsupported("write the processor's registers");
    arch.exception_at = field_offset("exception_index");
    /* A processor that has just been made has no exception to take. */
    if (!arch.exception_at || arch.exception_at >= size_of_type("cpu") || *exception_of(cpu) != -1)
        unknown_layout("exception_index");
}
