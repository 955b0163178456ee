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

static FIELD uint64_t slot; /* of a command */
/* A slot to restore as the guest goes on, plus 1. */
static FIELD uint64_t restore_on_resume;
/* A slot to fill as the guest goes on, plus 1. Some devices tell a stopped guest from a running
 * one. */
static FIELD uint64_t save_on_resume;
/* Why a command failed. After that the machine is in no known state. */
static FIELD uint64_t refused;
static TABLE char refusal[200];

static struct checkpoint *slots[MAX_CHECKPOINTS];

/* Saving the devices scribbles on the processors' structures, so those are put back from here. */
static uint8_t *processors_now;

static void refuse(const char *why, const char *name)
{
    snprintf(refusal, sizeof refusal, "%s%s", why, name);
    refused = 1;
}

static void prepare(void)
{
#define REQUIRE(result, name, parameters)                                                          \
    if (!name)                                                                                     \
        refuse("this QEMU does not export ", #name);
    QEMU_STATE_FUNCTIONS(REQUIRE)
    REQUIRE(, timers_state, )
    if (!&tcg_allowed)
        refuse("this QEMU does not export ", "tcg_allowed");
    REQUIRE(, vmstate_cpu_common, )
    if (refused)
        return;
    open_streams();
    track_ram();
    keep_translations();
    if (!find_clock() || !find_objects())
        refuse("this QEMU keeps its clock or its processors in an unknown way", "");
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
    struct checkpoint *saved = reallocate(NULL, sizeof *saved + (state_end - state_start));
    saved->step = steps;
    memcpy(saved->state, state_start, state_end - state_start);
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
    return steps == saved->step && same_clock(saved->clock);
}

/* The cheapest comparisons come first. */
bool same_but_for_time(const struct checkpoint *saved, enum tlb tlb)
{
    return same_objects(PROCESSORS, saved->objects[PROCESSORS]) &&
           !memcmp(saved->state, state_start, state_end - state_start) &&
           same_ram(saved->ram, tlb) && same_devices(saved) &&
           same_objects(DEVICES, saved->objects[DEVICES]) &&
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

/* Gives what could not be put back, or NULL. The runner puts back the STATE variables. */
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
    if (refused)
        return;
    finish_pending_tasks();
    free_checkpoint(slots[index]);
    if (!(slots[index] = save_checkpoint()))
        refuse("QEMU cannot save a device of this machine", "");
}

static void restore_from(uint64_t index)
{
    finish_pending_tasks();
    const char *lost = restore(slots[index]);
    if (lost)
        refuse("a run changed what cannot be put back: ", lost);
}

static void work_on_slot(void *cpu, void *work)
{
    (void)cpu;
    ((void (*)(uint64_t))work)(slot);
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
    if (restore_on_resume)
        restore_from(restore_on_resume - 1);
    restore_on_resume = 0;
    /* The runner may have overwritten `refused`, if it did not wait for the answer to a command. */
    refused = *refusal;
    if (refused)
        stop_guest(STOP_COUNT);
}

static void save_while_running(void)
{
    save_into(save_on_resume - 1);
    save_on_resume = 0;
    keep_translations();
}

static void resumed(void)
{
    if (save_on_resume)
        queue_work(save_while_running);
}

MODULE(checkpoints, .resumed = resumed);
