/* What the core offers to the checkpoints and the shortcuts, beyond module.h. */
#ifndef EXECUTION_H
#define EXECUTION_H

#include "core/module.h"

#define NEVER UINT64_MAX

#define EACH_WATCHER(module, hook, watchers)                                                       \
    EACH_MODULE (module, hook)                                                                     \
        if ((watchers) >> (module - modules) & 1)

static inline uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

#pragma GCC visibility push(hidden)

void install_execution(void);
void install_translation(uint64_t id);
void discard_translations(void);
/* From now on, discards them all whenever there are far more than there are now. */
void keep_translations(void);

/* QEMU calls this at the start of each block. */
void before_block(unsigned cpu, void *block);
void note_device_write(void);
/* The latest instruction has made its store or raised an exception, so it counts even if it is next
 * again. */
void note_no_restart(void);
void discard_before_next_block(void);
void forget_blocks(void);

/* For a block that is being translated. `current_place` then tells whether it runs elsewhere. */
void note_place(struct block *);

static inline uint64_t current_place(const struct block *block)
{
    uint64_t value;
    memcpy(&value, (char *)processor + block->place.offset, sizeof value);
    return value & block->place.mask;
}

/* Calls `work` as `pause_guest` does, exactly at this step. It replaces any earlier request. */
void pause_at(uint64_t step, void (*work)(void));

/* Calls `inspect` before every block from this step on. It may call `pause_guest`. */
void inspect_from(uint64_t step, void (*inspect)(const struct block *));

/* How many steps there are before the next stop by count, or pause. */
uint64_t steps_before_stop(void);

/* Makes at least this many instructions, from the next one on, run in blocks of their own. */
void run_singly(uint64_t count);

void flush_tlbs(void);

/* faults/proofs.c. The instruction is the first to run since the runner replaced some code. */
void prove_instruction(const struct instruction *);

/* The runner's commands. */
void reset_machine(void);
void obey_save(void);
void obey_restore(void);
void keep_unmigrated_state(void);
void restore_unmigrated_state(void);
/* On the processor's thread, as the guest goes on. */
void restore_if_asked(void);

/* Calls `work` on the processor's thread before its next instruction. */
void queue_work(void (*work)(void));

#pragma GCC visibility pop

#endif
