#include "arch/cpu.h"

#include <stddef.h>
#include <string.h>

#include "core/shared.h"

/* GLib's GByteArray. */
struct byte_array {
    uint8_t *data;
    unsigned length;
};
struct byte_array *g_byte_array_new(void);
struct byte_array *g_byte_array_set_size(struct byte_array *, unsigned length);

int cpu_memory_rw_debug(void *cpu, uint64_t address, void *bytes, size_t length, bool write);
void *object_dynamic_cast(void *object, const char *type);

/* Each binary has only those of its own architecture, and the others are NULL. */
typedef int register_reader(void *cpu, struct byte_array *, int number);
typedef int register_writer(void *cpu, void *bytes, int number);
__attribute__((weak)) register_reader arm_cpu_gdb_read_register, aarch64_cpu_gdb_read_register,
    riscv_cpu_gdb_read_register, x86_cpu_gdb_read_register;
__attribute__((weak)) register_writer arm_cpu_gdb_write_register, aarch64_cpu_gdb_write_register,
    riscv_cpu_gdb_write_register, x86_cpu_gdb_write_register;
void *object_property_find(void *object, const char *name);
bool object_property_get_bool(void *object, const char *name, void **error);

bool is_arm(void)
{
    return arm_cpu_gdb_read_register;
}

bool is_riscv(void)
{
    return riscv_cpu_gdb_read_register;
}

static bool is_aarch64(void *cpu)
{
    return aarch64_cpu_gdb_read_register && object_property_find(cpu, "aarch64") &&
           object_property_get_bool(cpu, "aarch64", NULL);
}

static const struct byte_array *register_value(void *cpu, int number)
{
    static struct byte_array *value;
    value = value ? g_byte_array_set_size(value, 0) : g_byte_array_new();
    register_reader *read = is_aarch64(cpu) ? aarch64_cpu_gdb_read_register
                            : is_arm()      ? arm_cpu_gdb_read_register
                            : is_riscv()    ? riscv_cpu_gdb_read_register
                                            : x86_cpu_gdb_read_register;
    read(cpu, value, number);
    return value;
}

unsigned register_bytes(void *cpu)
{
    return register_value(cpu, 0)->length;
}

uint64_t read_register(void *cpu, int number)
{
    const struct byte_array *bytes = register_value(cpu, number);
    uint64_t value = 0;
    memcpy(&value, bytes->data, bytes->length < sizeof value ? bytes->length : sizeof value);
    return value;
}

void write_register(void *cpu, int number, uint64_t value)
{
    register_writer *write = is_aarch64(cpu) ? aarch64_cpu_gdb_write_register
                             : is_arm()      ? arm_cpu_gdb_write_register
                             : is_riscv()    ? riscv_cpu_gdb_write_register
                                             : x86_cpu_gdb_write_register;
    write(cpu, &value, number);
}

int pc_register(void *cpu)
{
    if (is_arm() || is_riscv())
        return is_riscv() || is_aarch64(cpu) ? 32 : 15;
    return object_dynamic_cast(cpu, "x86_64-cpu") ? 16 : 8;
}

bool read_guest(void *cpu, uint64_t address, void *into, uint64_t bytes)
{
    return cpu_memory_rw_debug(cpu, address, into, bytes, false) == 0;
}

/*
 * standalone/memory-watch.c covers RAM with an I/O region, and older QEMUs drop a debugger's writes
 * to those. So while it runs, each byte is first read with `debug_write` holding its new value, and
 * that plugin makes the write.
 */
static FIELD uint64_t announces_writes;
static FIELD volatile uint64_t debug_write;

bool write_guest(void *cpu, uint64_t address, const void *from, uint64_t bytes)
{
    for (uint64_t i = 0; announces_writes && i < bytes; i++) {
        uint8_t unused;
        debug_write = 0x100 | ((const uint8_t *)from)[i];
        read_guest(cpu, address + i, &unused, 1);
        debug_write = 0;
    }
    return cpu_memory_rw_debug(cpu, address, (void *)from, bytes, true) == 0;
}
