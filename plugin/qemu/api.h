/*
 * The parts of QEMU that the stepper calls. Distributions ship no header for them, so they are
 * declared here. QEMU_VERSION is 100 * major + minor.
 */
#ifndef QEMU_API_H
#define QEMU_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The TCG plugin interface. */

#define PLUGIN_API_VERSION (QEMU_VERSION >= 1101 ? 7 : QEMU_VERSION >= 900 ? 2 : 1)
enum { CALLBACK_NO_REGISTERS = 0 };
enum { MEMORY_WRITES = 2, MEMORY_ACCESSES = 3 };

struct tb;
struct insn;
struct hwaddr;

#if PLUGIN_API_VERSION < 7
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t id, struct tb *));
void qemu_plugin_register_flush_cb(uint64_t id, void (*)(uint64_t id));
#else
/* Version 7 gives these callbacks a pointer in place of the id. The macros keep the older form. */
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(struct tb *, void *), void *data);
void qemu_plugin_register_flush_cb(uint64_t id, void (*)(void *), void *data);

static inline void forward_translation(struct tb *tb, void *callback)
{
    ((void (*)(uint64_t, struct tb *))callback)(0, tb);
}

static inline void forward_flush(void *callback)
{
    ((void (*)(uint64_t))callback)(0);
}

#define qemu_plugin_register_vcpu_tb_trans_cb(id, callback)                                        \
    qemu_plugin_register_vcpu_tb_trans_cb(id, forward_translation, callback)
#define qemu_plugin_register_flush_cb(id, callback)                                                \
    qemu_plugin_register_flush_cb(id, forward_flush, callback)
#endif
void qemu_plugin_register_vcpu_insn_exec_cb(struct insn *, void (*)(unsigned cpu, void *data),
                                            int flags, void *data);
void qemu_plugin_register_vcpu_mem_cb(struct insn *,
                                      void (*)(unsigned cpu, uint32_t access, uint64_t, void *),
                                      int flags, int which, void *data);
enum { INLINE_ADD = 0 };
#if QEMU_VERSION < 900
void qemu_plugin_register_vcpu_insn_exec_inline(struct insn *, int operation, void *counter,
                                                uint64_t amount);
#else
struct scoreboard_entry {
    void *board;
    size_t offset;
};
void *qemu_plugin_scoreboard_new(size_t entry_bytes);
void *qemu_plugin_scoreboard_find(void *board, unsigned cpu);
void qemu_plugin_register_vcpu_insn_exec_inline_per_vcpu(struct insn *, int operation,
                                                         struct scoreboard_entry, uint64_t amount);
#endif
size_t qemu_plugin_tb_n_insns(const struct tb *);
struct insn *qemu_plugin_tb_get_insn(const struct tb *, size_t index);
uint64_t qemu_plugin_insn_vaddr(const struct insn *);
void *qemu_plugin_insn_haddr(const struct insn *);
size_t qemu_plugin_insn_size(const struct insn *);
#if QEMU_VERSION >= 901
size_t qemu_plugin_insn_data(const struct insn *, void *into, size_t length);
#else
const void *qemu_plugin_insn_data(const struct insn *);
#endif
bool qemu_plugin_mem_is_store(uint32_t access);
unsigned qemu_plugin_mem_size_shift(uint32_t access);
struct hwaddr *qemu_plugin_get_hwaddr(uint32_t access, uint64_t address);
bool qemu_plugin_hwaddr_is_io(const struct hwaddr *);

/*
 * The plugin interface can only watch, so stopping takes functions from outside it. A QEMU built
 * with loadable modules, as distributions build it, exports them. Few need a structure's layout.
 */

enum { CLOCK_HOST_MONOTONIC = 0, CLOCK_VIRTUAL = 1 };
enum { RUN_STATE_PAUSED = 4, RUN_STATE_RUNNING = 9 };
enum { CAUSE_HOST_RESET = 3, CAUSE_HOST_LAST = 5, CAUSE_GUEST_RESET = 7 };

void *qemu_get_cpu(int index);
bool cpu_restore_state(void *cpu, uintptr_t return_address);
void cpu_restore_state_from_tb(void *cpu, void *block, uintptr_t return_address);
void async_run_on_cpu(void *cpu, void (*)(void *cpu, void *data), void *data);
_Noreturn void cpu_loop_exit(void *cpu);
void run_on_cpu(void *cpu, void (*)(void *cpu, void *data), void *data);
void tlb_flush(void *cpu);
size_t tcg_code_size(void);
size_t tcg_code_capacity(void);
void *tcg_tb_lookup(uintptr_t host_address);
void tb_phys_invalidate(void *block, uint64_t page);
/* QEMU has one of these two. */
__attribute__((weak)) void tb_flush(void *cpu);
__attribute__((weak)) void queue_tb_flush(void *cpu);
#if QEMU_VERSION < 801
extern int singlestep;
#define one_insn_per_tb singlestep
#else
extern bool one_insn_per_tb;
#endif
int vm_stop(int state);
bool runstate_is_running(void);
bool runstate_needs_reset(void);
void runstate_set(int state);
void qemu_system_reset(int cause);
void *qdev_get_machine(void);
void *object_property_add_bool(void *object, const char *name, void *get,
                               void (*set)(void *object, bool value, void **error));
int qemu_shutdown_requested_get(void);
void *qemu_add_vm_change_state_handler_prio(void (*)(void *data, bool running, int state),
                                            void *data, int priority);
void timerlistgroup_init(void *group, void (*notify)(void *data, int clock), void *data);
int64_t qemu_clock_get_ns(int clock);
void timer_init_full(void *timer, void *group, int clock, int scale, int attributes,
                     void (*)(void *data), void *data);
void timer_mod_ns(void *timer, int64_t expiry);
void timer_del(void *timer);
#if QEMU_VERSION < 900
#define bql_lock_impl qemu_mutex_lock_iothread_impl
#define bql_unlock qemu_mutex_unlock_iothread
#endif
void bql_lock_impl(const char *file, int line);
void bql_unlock(void);

/* Several times the size of QEMU's MemoryRegion. */
enum { MEMORY_REGION_ROOM = 2048 };
extern void *error_fatal;
void memory_region_init_ram(void *region, void *owner, const char *name, uint64_t bytes,
                            void **error);
void *memory_region_get_ram_ptr(void *region);
void *memory_region_from_host(void *host, uint64_t *offset);
void memory_region_set_dirty(void *region, uint64_t offset, uint64_t bytes);

struct notifier {
    void (*notify)(struct notifier *, void *data);
    void *links[2];
};
void qemu_add_machine_init_done_notifier(struct notifier *);
void qemu_register_shutdown_notifier(struct notifier *);
void qemu_register_suspend_notifier(struct notifier *);

#endif
