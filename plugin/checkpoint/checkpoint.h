/*
 * Checkpoints inside QEMU, for the warm engine. A machine is saved in five parts:
 *
 *   ram.c         the pages written since the first checkpoint
 *   stream.c      the devices as migration describes them, which covers what they allocate
 *   objects.c     the structures of the processors and devices, which cover what migration omits
 *   clock.c       the clock and the armed timers
 *   checkpoints.c the plugin's state fields, and the order in which all this is done
 *
 * All of it runs on the processor's thread, between instructions, with QEMU's big lock held.
 */
#ifndef CHECKPOINT_H
#define CHECKPOINT_H

#include <stdlib.h>

#include "core/execution.h"

static inline void *reallocate(void *memory, size_t bytes)
{
    memory = realloc(memory, bytes ? bytes : 1);
    if (!memory)
        abort();
    return memory;
}

#pragma GCC visibility push(hidden)

struct saved_ram;
void track_ram(void);
/* Where a physical address is in QEMU's memory. NULL outside RAM and ROM. */
uint8_t *ram_at(uint64_t physical);
void note_unlogged_write(const uint8_t *host);
/* Whether there may be writes that were neither logged nor noted. */
bool has_unlogged_writes(void);
struct saved_ram *save_ram(void);
bool same_ram(const struct saved_ram *);
/* Every checkpoint that still exists knows at most `pages_in_use` pages. Empty the TLB afterwards.
 */
void restore_ram(const struct saved_ram *, size_t pages_in_use);
size_t pages_known(const struct saved_ram *);
void free_ram(struct saved_ram *);

struct saved_stream;
void open_streams(void);
/* NULL if a device refuses. Release it with free(). */
struct saved_stream *save_stream(void);
bool same_stream(const struct saved_stream *);
enum loading { LOAD_FAILED, LOAD_DONE, LOAD_TO_VERIFY };
enum loading load_stream(const struct saved_stream *);
/* Where a CPUState has `halted`, `interrupt_request` and `exception_index`. */
bool find_processor_fields(uint32_t offsets[3]);

enum objects { PROCESSORS, DEVICES, MEMORY_MAP, OBJECT_KINDS };
bool find_objects(void);
/* Where the part of a processor's structure begins that is the architecture's own. NULL if unknown.
 */
uint8_t *registers_of(uint8_t *cpu);
/* Fills `copy`, or new memory if that is NULL. */
uint8_t *save_objects(enum objects, uint8_t *copy);
bool same_objects(enum objects, const uint8_t *copy);
/* False if they cannot be restored safely. */
bool restore_objects(enum objects, const uint8_t *copy);
extern const char *unrestored_type; /* QEMU's name for the device of which that was so */

struct saved_clock;
bool find_clock(void);
struct saved_clock *save_clock(void);
bool same_clock(const struct saved_clock *);
void restore_time(const struct saved_clock *);
void restore_timers(const struct saved_clock *);
/* QEMU's count of instructions. A running processor updates it only when it reads the clock. */
extern int64_t *instruction_clock;
/* How many can run, leaving at least one more, before a timer fires. */
uint64_t instructions_before_timer(void);
/* Counts steps, and the time of instructions, that were not run. */
void skip_ahead(uint64_t step_count, uint64_t instructions);

struct checkpoint;
/* NULL until the runner has asked for one in that slot. */
const struct checkpoint *checkpoint_in(uint64_t slot);
struct checkpoint *save_checkpoint(void);
void free_checkpoint(struct checkpoint *);
/* Whether the machine is as it was then, but for the step, the clock and the timers. */
bool same_but_for_time(const struct checkpoint *);
bool same_time(const struct checkpoint *);

#pragma GCC visibility pop

#endif
