/* The warm engine's checkpoints. checkpoint.h has the overview. */
#include <stdio.h>
#include <string.h>

#include "checkpoint/checkpoint.h"

struct checkpoint {
    uint64_t step;
    struct saved_ram *ram;
    struct saved_stream *stream;
    struct saved_clock *clock;
    uint8_t *objects[OBJECT_KINDS];
    char state[];
};

static struct checkpoint *slots[MAX_CHECKPOINTS];

/* Saving the devices scribbles on the processors' structures, so those are restored from here. */
static uint8_t *processors_now;

static void fail(const char *why, const char *name)
{
    snprintf(shared.checkpoint_error, sizeof shared.checkpoint_error, "%s%s", why, name);
    shared.checkpoint_failed = 1;
}

static void prepare(void)
{
    if (missing_warm_import())
        fail("this QEMU does not export ", missing_warm_import());
    const char *layout = shared.checkpoint_failed ? NULL : differing_warm_layout();
    if (layout)
        fail("this QEMU has another layout of ", layout);
    if (shared.checkpoint_failed)
        return;
    open_streams();
    track_ram();
    keep_translations();
    if (!find_clock() || !find_objects())
        fail("this QEMU keeps its clock or its processors in an unknown way", "");
}

const struct checkpoint *checkpoint_in(uint64_t index)
{
    return index < MAX_CHECKPOINTS ? slots[index] : NULL;
}

void free_checkpoint(struct checkpoint *saved)
{
    if (!saved)
        return;
    free_ram(saved->ram);
    free(saved->stream);
    free(saved->clock);
    for (int kind = 0; kind < OBJECT_KINDS; kind++)
        free(saved->objects[kind]);
    free(saved);
}

struct checkpoint *save_checkpoint(void)
{
    struct checkpoint *saved = reallocate(NULL, sizeof *saved + (STATE_BYTES));
    saved->step = shared.steps;
    memcpy(saved->state, STATE_FIELDS, STATE_BYTES);
    saved->ram = save_ram();
    saved->clock = save_clock();
    saved->objects[PROCESSORS] = save_objects(PROCESSORS, NULL);
    saved->stream = save_stream();
    restore_objects(PROCESSORS, saved->objects[PROCESSORS]);
    saved->objects[DEVICES] = save_objects(DEVICES, NULL);
    saved->objects[MEMORY_MAP] = save_objects(MEMORY_MAP, NULL);
    if (saved->stream)
        return saved;
    free_checkpoint(saved);
    return NULL;
}

static bool same_devices(const struct checkpoint *saved)
{
    processors_now = save_objects(PROCESSORS, processors_now);
    bool same = same_stream(saved->stream);
    restore_objects(PROCESSORS, processors_now);
    return same;
}

bool same_time(const struct checkpoint *saved)
{
    return shared.steps == saved->step && same_clock(saved->clock);
}

/* The cheapest comparisons come first. */
bool same_but_for_time(const struct checkpoint *saved)
{
    return same_objects(PROCESSORS, saved->objects[PROCESSORS]) &&
           !memcmp(saved->state, STATE_FIELDS, STATE_BYTES) && same_ram(saved->ram) &&
           same_devices(saved) && same_objects(DEVICES, saved->objects[DEVICES]) &&
           same_objects(MEMORY_MAP, saved->objects[MEMORY_MAP]);
}

static size_t pages_in_use(void)
{
    size_t most = 0;
    for (int i = 0; i < MAX_CHECKPOINTS; i++)
        if (slots[i] && pages_known(slots[i]->ram) > most)
            most = pages_known(slots[i]->ram);
    return most;
}

/* Gives what could not be restored, or NULL. The runner restores the state fields. */
static const char *restore(const struct checkpoint *saved)
{
    /* Devices read RAM and the clock as they load, and may raise interrupts and arm timers. */
    restore_ram(saved->ram, pages_in_use());
    restore_time(saved->clock);
    if (!restore_objects(PROCESSORS, saved->objects[PROCESSORS]))
        return "the processor";
    enum loading loaded = load_stream(saved->stream);
    if (loaded == LOAD_FAILED)
        return "a device that does not load";
    restore_timers(saved->clock);
    if (!restore_objects(PROCESSORS, saved->objects[PROCESSORS]))
        return "the processor";
    if (!restore_objects(DEVICES, saved->objects[DEVICES]))
        return unrestored_type;
    if (!restore_objects(MEMORY_MAP, saved->objects[MEMORY_MAP]))
        return "the memory map";
    if (loaded == LOAD_TO_VERIFY && !same_devices(saved))
        return "a device that loads only in part";
    flush_tlbs();
    return NULL;
}

/* Disk controllers leave a task for QEMU's main thread whenever the guest goes on. */
static void finish_pending_tasks(void)
{
    aio_bh_poll(qemu_get_aio_context());
}

static void save_into(uint64_t index)
{
    if (!slots[0])
        prepare();
    if (shared.checkpoint_failed)
        return;
    finish_pending_tasks();
    free_checkpoint(slots[index]);
    if (!(slots[index] = save_checkpoint()))
        fail("QEMU cannot save a device of this machine", "");
}

static void restore_from(uint64_t index)
{
    finish_pending_tasks();
    const char *lost = restore(slots[index]);
    if (lost)
        fail("a run changed what cannot be restored: ", lost);
}

static void work_on_slot(void *cpu, void *work)
{
    (void)cpu;
    ((void (*)(uint64_t))work)(shared.slot);
}

void obey_save(void)
{
    run_on_cpu(processor, work_on_slot, save_into);
}

void obey_restore(void)
{
    run_on_cpu(processor, work_on_slot, restore_from);
}

void restore_if_asked(void)
{
    if (shared.restore_on_resume)
        restore_from(shared.restore_on_resume - 1);
    shared.restore_on_resume = 0;
    /* Set the flag again: a runner that did not wait for a command to end may have overwritten it.
     */
    shared.checkpoint_failed = *shared.checkpoint_error;
    if (shared.checkpoint_failed)
        stop_guest(STOP_COUNT);
}

static void save_while_running(void)
{
    save_into(shared.save_on_resume - 1);
    shared.save_on_resume = 0;
    keep_translations();
}

static void resumed(void)
{
    if (shared.save_on_resume)
        queue_work(save_while_running);
}

MODULE(checkpoints, .resumed = resumed);
