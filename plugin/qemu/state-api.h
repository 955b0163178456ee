/*
 * The parts of QEMU that the warm engine calls. They are weak symbols, so the plugin still loads in
 * a QEMU that lacks one, and only that engine is refused. Later versions give some functions one
 * more argument, for errors, which earlier ones ignore.
 */
#ifndef QEMU_STATE_API_H
#define QEMU_STATE_API_H

#include "qemu/api.h"

/* The layouts below have been the same since before QEMU 7.2. */

struct qemu_type {
    const char *name;
    size_t class_size, instance_size;
};

struct qemu_timer {
    int64_t expiry;
    void **list;
    void *callback, *data;
    struct qemu_timer *next;
    uint64_t room[16];
};

/* What a QIOChannelBuffer adds to its parent class. */
struct qemu_buffer {
    size_t capacity, used, position;
    uint8_t *data;
};

struct qemu_dirty_bits {
    uint64_t start, end, bits[];
};

struct qemu_section {
    __int128 bytes;
    void *region, *view;
    uint64_t offset; /* in the region */
    uint64_t address;
    uint64_t room[16];
};

/* The display's log of written pages. No display is attached, so nothing else clears it. */
enum { DIRTY_LOG_DISPLAY = 0 };

/* clang-format off */
#define QEMU_STATE_FUNCTIONS(F) \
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
    F(void *, qio_channel_buffer_new, (size_t capacity)) \
    F(void *, qemu_file_new_input, (void *channel)) \
    F(void *, qemu_file_new_output, (void *channel)) \
    F(int, qemu_fflush, (void *file)) \
    F(int, qemu_save_device_state, (void *file, void **error)) \
    F(int, qemu_load_device_state, (void *file, void **error)) \
    F(int, vmstate_save_state, (void *file, const void *description, void *object, void *json, void **error)) \
    F(void *, object_get_root, (void)) \
    F(void *, object_ref, (void *object)) \
    F(int, object_child_foreach_recursive, (void *object, int (*)(void *child, void *data), void *data)) \
    F(void *, object_dynamic_cast, (void *object, const char *type)) \
    F(const char *, object_get_typename, (const void *object)) \
    F(struct qemu_type **, object_class_by_name, (const char *type)) \
    F(int64_t, icount_get_raw, (void)) \
    F(int64_t, icount_to_ns, (int64_t instructions)) \
    F(int64_t, qemu_clock_deadline_ns_all, (int clock, int attributes)) \
    F(const void *, qdev_get_vmsd, (void *device)) \
    F(void, vmstate_unregister, (void *owner, const void *description, void *object)) \
    F(void *, object_property_find, (void *object, const char *name)) \
    F(void *, object_resolve_path_type, (const char *path, const char *type, bool *ambiguous)) \
    F(uint64_t, get_page_addr_code_hostp, (void *registers, uint64_t address, void **host)) \
    F(void *, qemu_get_aio_context, (void)) \
    F(int, aio_bh_poll, (void *context)) \
    F(void *, object_property_get_link, (void *object, const char *name, void **error)) \
    F(void *, get_system_memory, (void)) \
    F(struct qemu_section, memory_region_find, (void *root, uint64_t address, uint64_t bytes)) \
    F(void, memory_region_unref, (void *region))
/* clang-format on */

#define DECLARE_WEAK(result, name, parameters) __attribute__((weak)) result name parameters;
QEMU_STATE_FUNCTIONS(DECLARE_WEAK)

extern __attribute__((weak)) int64_t timers_state[];
extern __attribute__((weak)) char vmstate_cpu_common[];
extern __attribute__((weak)) bool tcg_allowed;
/* A binary has only that of its own architecture. */
extern __attribute__((weak)) char vmstate_arm_cpu[], vmstate_riscv_cpu[], vmstate_x86_cpu[];

static inline size_t size_of_type(const char *type)
{
    return (*object_class_by_name(type))->instance_size;
}

/* Discards what was translated from these bytes. `start` counts through all of QEMU's RAM blocks.
 */
static inline void discard_translations_of(uint64_t start, uint64_t bytes)
{
    if (QEMU_VERSION >= 1001)
        tb_invalidate_phys_range(0, start, start + bytes - 1);
    else
        tb_invalidate_phys_range(start, start + bytes - (QEMU_VERSION >= 801), 0);
}

#endif
