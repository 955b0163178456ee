/*
 * Ends a run whose whole state has become the golden run's again.
 *
 * The golden run has a checkpoint at every multiple of `checkpoint_spacing`. A faulty run is
 * compared with the 1st, 2nd, 4th, 8th and so on after its fault. No checkpoint holds the TLB, so
 * every engine empties it at the fault and at those steps, whether or not it compares.
 */
#include "checkpoint/checkpoint.h"

static FIELD uint64_t empty_tlb; /* as the guest goes on */
static FIELD uint64_t checkpoint_spacing, golden_steps;
static FIELD uint64_t compare_at, compare_stride; /* 0 for never */
static FIELD uint64_t may_rejoin;

/*
 * Each gets its first size too. One wild run makes QEMU enlarge it a hundredfold, and the size
 * decides both what a flush costs and how long a stale entry lasts.
 */
void flush_tlbs(void)
{
    void *cpu;
    for (int index = 0; (cpu = qemu_get_cpu(index)); index++) {
        if (tlb_destroy && tlb_init) {
            tlb_destroy(cpu);
            tlb_init(cpu);
        }
        tlb_flush(cpu);
    }
}

static void compare(void);

static void plan_comparison(void)
{
    if (compare_at && compare_at < golden_steps)
        pause_at(compare_at, compare);
}

static void compare(void)
{
    flush_tlbs();
    const struct checkpoint *golden = checkpoint_in(compare_at / checkpoint_spacing);
    if (may_rejoin && golden && same_time(golden) && same_but_for_time(golden, TLB_EMPTIED))
        stop_guest(STOP_GOLDEN);
    compare_at += compare_stride;
    compare_stride *= 2;
    plan_comparison();
}

static void resumed(void)
{
    if (empty_tlb)
        queue_work(flush_tlbs);
    empty_tlb = 0;
    plan_comparison();
}

MODULE(rejoin, .resumed = resumed);
