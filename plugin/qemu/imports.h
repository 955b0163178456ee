/*
 * Every function and variable of QEMU's that the plugins use. Distributions ship no header for
 * them, so each is declared here, once. Each name is a pointer, which imports.c fills in at
 * start-up. So a function is called as usual, and a variable is read as `*name`.
 *
 * QEMU_VERSION is 100 * major + minor. Later versions give some functions one more argument, for
 * errors, which earlier ones ignore.
 */
#ifndef QEMU_IMPORTS_H
#define QEMU_IMPORTS_H

#include "qemu/layouts.h"

/* clang-format off */

/* The official interface for plugins. It can only watch the guest. */
#define PLUGIN_INTERFACE(F, V) \
    F(void, qemu_plugin_register_vcpu_tb_trans_cb, (uint64_t id, void *callback, void *data)) \
    F(void, qemu_plugin_register_flush_cb, (uint64_t id, void *callback, void *data)) \
    F(void, qemu_plugin_register_vcpu_insn_exec_cb, (struct insn *, void (*)(unsigned cpu, void *data), int flags, void *data)) \
    F(void, qemu_plugin_register_vcpu_mem_cb, (struct insn *, void (*)(unsigned cpu, uint32_t info, uint64_t address, void *data), int flags, int which, void *data)) \
    F(size_t, qemu_plugin_tb_n_insns, (const struct tb *)) \
    F(struct insn *, qemu_plugin_tb_get_insn, (const struct tb *, size_t index)) \
    F(uint64_t, qemu_plugin_insn_vaddr, (const struct insn *)) \
    F(void *, qemu_plugin_insn_haddr, (const struct insn *)) \
    F(size_t, qemu_plugin_insn_size, (const struct insn *)) \
    F(bool, qemu_plugin_mem_is_store, (uint32_t info)) \
    F(unsigned, qemu_plugin_mem_size_shift, (uint32_t info)) \
    F(struct hwaddr *, qemu_plugin_get_hwaddr, (uint32_t info, uint64_t address)) \
    F(bool, qemu_plugin_hwaddr_is_io, (const struct hwaddr *)) \
    F(const char *, qemu_plugin_hwaddr_device_name, (const struct hwaddr *)) \
    INSTRUCTION_DATA(F) \
    INLINE_COUNTERS(F)

#if QEMU_VERSION < 901
#define INSTRUCTION_DATA(F) F(const void *, qemu_plugin_insn_data, (const struct insn *))
#else
#define INSTRUCTION_DATA(F) F(size_t, qemu_plugin_insn_data, (const struct insn *, void *into, size_t length))
#endif

#if QEMU_VERSION < 900
#define INLINE_COUNTERS(F) \
    F(void, qemu_plugin_register_vcpu_insn_exec_inline, (struct insn *, int operation, void *counter, uint64_t amount))
#else
#define INLINE_COUNTERS(F) \
    F(void *, qemu_plugin_scoreboard_new, (size_t entry_bytes)) \
    F(void *, qemu_plugin_scoreboard_find, (void *scoreboard, unsigned cpu)) \
    F(void, qemu_plugin_register_vcpu_insn_exec_inline_per_vcpu, (struct insn *, int operation, struct scoreboard_entry, uint64_t amount))
#endif

/* The internals without which no plugin runs. A QEMU built with loadable modules exports them. */
#define REQUIRED_INTERNALS(F, V) \
    /* Processors and translated code. */ \
    F(void *, qemu_get_cpu, (int index)) \
    F(bool, qemu_in_vcpu_thread, (void)) \
    F(bool, cpu_restore_state, (void *cpu, uintptr_t return_address)) \
    F(void, cpu_restore_state_from_tb, (void *cpu, void *block, uintptr_t return_address)) \
    F(void, cpu_loop_exit, (void *cpu)) \
    F(void, cpu_dump_state, (void *cpu, FILE *, int flags)) \
    F(void, run_on_cpu, (void *cpu, void (*)(void *cpu, void *data), void *data)) \
    F(void, async_run_on_cpu, (void *cpu, void (*)(void *cpu, void *data), void *data)) \
    F(void, tlb_flush, (void *cpu)) \
    F(size_t, tcg_code_size, (void)) \
    F(size_t, tcg_code_capacity, (void)) \
    F(void *, tcg_tb_lookup, (uintptr_t host_address)) \
    F(void, tb_phys_invalidate, (void *block, uint64_t page)) \
    F(void, queue_tb_flush, (void *cpu)) \
    V(bool, one_insn_per_tb) \
    /* Starting, stopping and resetting the machine. */ \
    F(int, vm_stop, (int state)) \
    F(bool, runstate_is_running, (void)) \
    F(bool, runstate_needs_reset, (void)) \
    F(void, runstate_set, (int state)) \
    F(void, qemu_system_reset, (int cause)) \
    F(void, qemu_register_reset, (void (*)(void *data), void *data)) \
    F(int, qemu_shutdown_requested_get, (void)) \
    F(void *, qemu_add_vm_change_state_handler_prio, (void (*)(void *data, bool running, int state), void *data, int priority)) \
    F(void, qemu_add_machine_init_done_notifier, (struct notifier *)) \
    F(void, qemu_register_shutdown_notifier, (struct notifier *)) \
    F(void, qemu_register_suspend_notifier, (struct notifier *)) \
    F(void, bql_lock_impl, (const char *file, int line)) \
    F(void, bql_unlock, (void)) \
    F(const char *, qapi_enum_lookup, (const void *names, int value)) \
    V(const void, RunState_lookup) \
    V(const void, ShutdownCause_lookup) \
    V(void *, error_fatal) \
    /* Clocks and timers. */ \
    F(int64_t, qemu_clock_get_ns, (int clock)) \
    F(void, timerlistgroup_init, (struct timer_group *, void (*notify)(void *data, int clock), void *data)) \
    F(void, timer_init_full, (struct qemu_timer *, struct timer_group *, int clock, int scale, int attributes, void (*)(void *data), void *data)) \
    F(void, timer_mod_ns, (struct qemu_timer *, int64_t expiry)) \
    F(void, timer_del, (struct qemu_timer *)) \
    /* Memory. */ \
    F(int, cpu_memory_rw_debug, (void *cpu, uint64_t address, void *bytes, size_t length, bool write)) \
    F(void *, cpu_get_address_space, (void *cpu, int index)) \
    F(int, cpu_asidx_from_attrs, (void *cpu, uint64_t attributes)) \
    F(void *, address_space_get_flatview, (void *space)) \
    F(void *, flatview_translate, (void *view, uint64_t address, uint64_t *offset, uint64_t *length, bool write, uint64_t attributes)) \
    F(void, flatview_unref, (void *view)) \
    F(void *, get_system_memory, (void)) \
    F(void, memory_region_init_ram, (void *region, void *owner, const char *name, uint64_t bytes, void **error)) \
    F(void, memory_region_init_io, (void *region, void *owner, const struct region_operations *, void *data, const char *name, uint64_t bytes)) \
    F(void, memory_region_add_subregion_overlap, (void *region, uint64_t offset, void *inner, int priority)) \
    F(int, memory_region_dispatch_read, (void *region, uint64_t offset, uint64_t *value, int size_shift, uint64_t attributes)) \
    F(struct qemu_section, memory_region_find, (void *root, uint64_t address, uint64_t bytes)) \
    F(void *, memory_region_from_host, (void *host, uint64_t *offset)) \
    F(uint64_t, memory_region_get_ram_addr, (void *region)) \
    F(void *, memory_region_get_ram_ptr, (void *region)) \
    F(const char *, memory_region_name, (const void *region)) \
    F(uint64_t, memory_region_size, (void *region)) \
    F(void, memory_region_set_dirty, (void *region, uint64_t offset, uint64_t bytes)) \
    F(void, memory_region_set_enabled, (void *region, bool enabled)) \
    F(void, memory_region_unref, (void *region)) \
    F(void *, rom_ptr_for_as, (void *space, uint64_t address, size_t bytes)) \
    /* Objects and their properties. */ \
    F(void *, qdev_get_machine, (void)) \
    F(void *, object_get_root, (void)) \
    F(struct qemu_type **, object_class_by_name, (const char *type)) \
    F(int, object_child_foreach_recursive, (void *object, int (*)(void *child, void *data), void *data)) \
    F(void *, object_dynamic_cast, (void *object, const char *type)) \
    F(char *, object_get_canonical_path, (const void *object)) \
    F(const char *, object_get_typename, (const void *object)) \
    F(void *, object_property_add_bool, (void *object, const char *name, void *get, void (*set)(void *object, bool value, void **error))) \
    F(void *, object_property_find, (void *object, const char *name)) \
    F(bool, object_property_get_bool, (void *object, const char *name, void **error)) \
    F(void *, object_property_get_link, (void *object, const char *name, void **error)) \
    F(void *, object_resolve_path, (const char *path, bool *ambiguous)) \
    F(void *, object_resolve_path_component, (void *parent, const char *name)) \
    F(void *, object_resolve_path_type, (const char *path, const char *type, bool *ambiguous)) \
    /* Consoles and disks. */ \
    F(void *, qemu_chr_find, (const char *name)) \
    F(int, qemu_chr_be_can_write, (void *device)) \
    F(void, qemu_chr_be_write, (void *device, const uint8_t *bytes, int length)) \
    F(void, bdrv_drain_all, (void)) \
    F(void *, iohandler_get_aio_context, (void)) \
    F(void, aio_notify, (void *context)) \
    /* GLib. */ \
    F(void, g_free, (void *memory)) \
    F(struct byte_array *, g_byte_array_new, (void)) \
    F(uint32_t, g_rand_int, (void *generator)) \
    F(void *, g_rand_copy, (void *generator)) \
    F(void, g_rand_free, (void *generator))

/* A QEMU that lacks one of these still runs every engine but `warm`. */
#define WARM_INTERNALS(F, V) \
    F(int, qemu_ram_foreach_block, (int (*)(void *block, void *data), void *data)) \
    F(void *, qemu_ram_get_host_addr, (void *block)) \
    F(const char *, qemu_ram_get_idstr, (void *block)) \
    F(uint64_t, qemu_ram_get_offset, (void *block)) \
    F(uint64_t, qemu_ram_get_used_length, (void *block)) \
    F(void *, memory_region_owner, (void *region)) \
    F(void, memory_region_transaction_begin, (void)) \
    F(void, memory_region_transaction_commit, (void)) \
    F(void, memory_region_set_log, (void *region, bool on, unsigned log)) \
    F(struct qemu_dirty_bits *, memory_region_snapshot_and_clear_dirty, (void *region, uint64_t from, uint64_t bytes, unsigned log)) \
    F(void, tb_invalidate_phys_range, (uint64_t, uint64_t, uint64_t)) \
    F(void, tlb_destroy, (void *cpu)) \
    F(void, tlb_init, (void *cpu)) \
    F(uint64_t, get_page_addr_code_hostp, (void *registers, uint64_t address, void **host)) \
    F(void *, qio_channel_buffer_new, (size_t capacity)) \
    F(ssize_t, qio_channel_read, (void *channel, void *into, size_t bytes, void **error)) \
    F(void *, qemu_file_new_input, (void *channel)) \
    F(void *, qemu_file_new_output, (void *channel)) \
    F(int, qemu_fflush, (void *file)) \
    F(int, qemu_save_device_state, (void *file, void **error)) \
    F(int, qemu_load_device_state, (void *file, void **error)) \
    F(int, vmstate_save_state, (void *file, const void *description, void *object, void *json, void **error)) \
    F(void, vmstate_unregister, (void *owner, const void *description, void *object)) \
    F(const void *, qdev_get_vmsd, (void *device)) \
    F(void *, object_ref, (void *object)) \
    F(int64_t, icount_get_raw, (void)) \
    F(int64_t, icount_to_ns, (int64_t instructions)) \
    F(int64_t, qemu_clock_deadline_ns_all, (int clock, int attributes)) \
    F(void *, qemu_get_aio_context, (void)) \
    F(int, aio_bh_poll, (void *context)) \
    V(int64_t, timers_state) \
    V(const void, vmstate_cpu_common)

/* A QEMU has only those of its own architecture, and the others are NULL. arch/ checks for them. */
#define ARCHITECTURE_INTERNALS(F, V) \
    V(register_reader, arm_cpu_gdb_read_register) \
    V(register_writer, arm_cpu_gdb_write_register) \
    V(register_reader, aarch64_cpu_gdb_read_register) \
    V(register_writer, aarch64_cpu_gdb_write_register) \
    F(void, aarch64_sync_32_to_64, (void *registers)) \
    F(void, aarch64_sync_64_to_32, (void *registers)) \
    F(uint32_t, cpsr_read, (void *registers)) \
    F(void, cpsr_write, (void *registers, uint32_t value, uint32_t mask, int type)) \
    V(exception_taker, arm_cpu_do_interrupt) \
    V(exception_taker, arm_v7m_cpu_do_interrupt) \
    V(page_translator, arm_cpu_get_phys_page_attrs_debug) \
    V(debug_translator, arm_cpu_translate_for_debug) \
    V(const void, vmstate_arm_cpu) \
    V(register_reader, riscv_cpu_gdb_read_register) \
    V(register_writer, riscv_cpu_gdb_write_register) \
    V(exception_taker, riscv_cpu_do_interrupt) \
    F(bool, riscv_cpu_tlb_fill, (void *cpu, uint64_t address, int size, int access, int mmu_index, bool probe, uintptr_t return_address)) \
    V(page_translator, riscv_cpu_get_phys_page_debug) \
    V(debug_translator, riscv_cpu_translate_for_debug) \
    V(const void, vmstate_riscv_cpu) \
    V(register_reader, x86_cpu_gdb_read_register) \
    V(register_writer, x86_cpu_gdb_write_register) \
    V(exception_taker, x86_cpu_do_interrupt) \
    V(page_translator, x86_cpu_get_phys_page_attrs_debug) \
    V(debug_translator, x86_cpu_translate_for_debug) \
    V(const void, vmstate_x86_cpu)

#define QEMU_IMPORTS(F, V) \
    PLUGIN_INTERFACE(F, V) REQUIRED_INTERNALS(F, V) WARM_INTERNALS(F, V) ARCHITECTURE_INTERNALS(F, V)

/* clang-format on */

/* Registers go by their numbers in the GDB stub. */
typedef int register_reader(void *cpu, struct byte_array *into, int number);
typedef int register_writer(void *cpu, void *bytes, int number);
typedef void exception_taker(void *cpu);
/* How a debugger's addresses are translated before QEMU 11.1, and since. RISC-V's ignores
 * `attributes`. */
typedef uint64_t page_translator(void *cpu, uint64_t page, void *attributes);
typedef bool debug_translator(void *cpu, uint64_t address, struct debug_translation *);

#pragma GCC visibility push(hidden)

#define DECLARE_FUNCTION(result, name, parameters) extern result(*name) parameters;
#define DECLARE_VARIABLE(type, name) extern type *name;
QEMU_IMPORTS(DECLARE_FUNCTION, DECLARE_VARIABLE)

/* Fills in the pointers. It ends QEMU, with a message, if a required one cannot be found. */
void import_from_qemu(void);

/* The name of one of WARM_INTERNALS that this QEMU lacks, or NULL. */
const char *missing_warm_import(void);

/* Ends QEMU with the message that the plugin cannot do this. */
_Noreturn void unsupported(const char *what);

#pragma GCC visibility pop

#endif
