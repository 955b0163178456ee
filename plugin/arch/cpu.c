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

/* Whether the register's lowest byte follows this byte of the processor's structure. */
static bool is_register_at(size_t offset, register_reader *read, int number)
{
    enum { CHANGE = 0x0c };
    uint8_t *cpu = qemu_get_cpu(0);
    if (offset >= size_of_type(object_get_typename(cpu)))
        return false;
    uint8_t before = register_value(read, cpu, number)->data[0];
    cpu[offset] ^= CHANGE;
    uint8_t changed = register_value(read, cpu, number)->data[0];
    cpu[offset] ^= CHANGE;
    return (before ^ changed) == CHANGE;
}

size_t find_register(const char *field, ptrdiff_t after, register_reader *read, int number)
{
    size_t start = field_offset(field);
    if (!start || !is_register_at(start + after, read, number))
        unknown_layout(field);
    return start + after;
}

/* The field may have them in another order, and in wider slots, than the GDB stub has. */
void find_general_registers(const char *field, int count)
{
    size_t start = field_offset(field), end = start + count * sizeof(uint64_t);
    for (int number = 0; number < count; number++) {
        size_t at = start;
        while (start && at < end && !is_register_at(at, arch.read_register, number))
            at += sizeof(uint32_t);
        if (!start || at == end)
            unknown_layout(field);
        arch.register_at[number] = at;
    }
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
