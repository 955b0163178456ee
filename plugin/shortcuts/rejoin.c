/*
 * Ends a run whose whole state has become the golden run's again.
 *
 * The golden run has a checkpoint at every multiple of `checkpoint_spacing`. A faulty run is
 * compared with the 1st, 2nd, 4th, 8th and so on after its fault. No checkpoint holds the TLB, so
 * every engine empties it at the fault and at those steps, whether or not it compares.
 */
#include "checkpoint/checkpoint.h"

/*
 * Flushes every processor's TLB and shrinks it to its initial size. One wild run makes QEMU enlarge
 * it a hundredfold, and the size decides both what a flush costs and how long a stale entry lasts.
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
    if (shared.compare_at && shared.compare_at < shared.golden_steps)
        pause_at(shared.compare_at, compare);
}

static void compare(void)
{
    flush_tlbs();
    const struct checkpoint *golden = checkpoint_in(shared.compare_at / shared.checkpoint_spacing);
    if (shared.may_rejoin && golden && same_time(golden) && same_but_for_time(golden))
        stop_guest(STOP_GOLDEN);
    shared.compare_at += shared.compare_stride;
    shared.compare_stride *= 2;
    plan_comparison();
}

static void resumed(void)
{
    if (shared.empty_tlb)
        queue_work(flush_tlbs);
    shared.empty_tlb = 0;
    plan_comparison();
}

MODULE(rejoin, .resumed = resumed);
