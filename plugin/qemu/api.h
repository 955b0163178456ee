/* What the plugins know of QEMU: imports.h, layouts.h, and these helpers, which hide its versions.
 */
#ifndef QEMU_API_H
#define QEMU_API_H

#include <string.h>

#include "protocol.h"
#include "qemu/imports.h"

/* For the two symbols that QEMU looks for in a plugin. */
#define EXPORTED __attribute__((visibility("default")))

/* The name of the regions that standalone/memory-watch.c lays over RAM. */
#define WATCH_REGION_NAME "superglue-watch"

#pragma GCC visibility push(hidden)

/* api.c */

/* A plugin may make each of these calls once. */
void call_on_translation(uint64_t id, void (*callback)(struct tb *));
void call_on_flush(uint64_t id, void (*callback)(void));
/* The layouts are checked before the call. */
void call_when_machine_ready(void (*callback)(void));

/* Copies the instruction's first bytes. It must have that many. */
void copy_instruction(const struct insn *, void *into, size_t length);

/* Makes the instruction add 1 to the counter, with no call. */
void count_inline(struct insn *, uint64_t *counter);

/* Discards what was translated from these bytes. `start` counts through all of QEMU's RAM blocks.
 */
void discard_translations_of(uint64_t start, uint64_t bytes);

/* Leaves the code that the processor is running, as an exception does. */
_Noreturn void leave_cpu_loop(void *cpu);

/* layouts.c */

/* Ends QEMU with the message that its structure of this name is not as the plugin expects. */
_Noreturn void unknown_layout(const char *name);

/* Makes a group of timers that can be armed, and that never fire. */
void init_idle_timer_group(struct timer_group *);

/* host-memory.c */

/* Copies bytes of QEMU's own memory, if they can be read. */
bool peek(uintptr_t address, void *into, size_t bytes);
/* A quick test, which is true of 0 and of every pointer. */
bool may_be_pointer(uintptr_t word);
bool is_pointer(uintptr_t word);
/* NULL unless a timer on the guest's clock is there. */
struct qemu_timer *timer_at(uintptr_t address);

#pragma GCC visibility pop

static inline size_t size_of_type(const char *type)
{
    return (*object_class_by_name(type))->instance_size;
}

static inline struct qemu_buffer *buffer_of(void *channel)
{
    return (struct qemu_buffer *)((char *)channel + size_of_type("qio-channel"));
}

#endif
