/* Saves the guest's clock and every timer armed on it, including those that migration forgets. */
#include "core/clock.h"
#include "checkpoint/checkpoint.h"

struct saved_clock {
    int64_t instructions, slept_ns;
    size_t count;
    struct {
        struct qemu_timer *timer;
        int64_t expiry;
    } armed[];
};

int64_t *instruction_clock;
static int64_t *slept_ns;
static struct qemu_timer **first_timer;

/* Arms a timer in a list of its own, to see which of a list's fields leads to the first timer. */
static void find_timer_list(void)
{
    static struct qemu_timer probe, ordinary;
    static struct timer_group group;
    init_idle_timer_group(&group);
    timer_init_full(&probe, &group, CLOCK_VIRTUAL, 1, 0, NULL, NULL);
    timer_init_full(&ordinary, NULL, CLOCK_VIRTUAL, 1, 0, NULL, NULL);
    timer_mod_ns(&probe, 0);
    for (int i = 0; i < 16 && !first_timer; i++)
        if (probe.list[i] == &probe)
            first_timer = (struct qemu_timer **)&ordinary.list[i];
    timer_del(&probe);
}

/*
 * Changes each field of QEMU's timers_state in turn, to see which readings follow. It adds 2, not
 * 1: an odd value would make the seqlock look held.
 */
static void find_counters(void)
{
    int64_t count = icount_get_raw(), now = qemu_clock_get_ns(CLOCK_VIRTUAL);
    for (int64_t *field = timers_state; field < timers_state + 12 && !instruction_clock; field++) {
        *field += 2;
        if (icount_get_raw() == count + 2)
            instruction_clock = field;
        else if (qemu_clock_get_ns(CLOCK_VIRTUAL) == now + 2)
            slept_ns = field;
        *field -= 2;
    }
}

bool find_clock(void)
{
    find_timer_list();
    find_counters();
    return first_timer && instruction_clock && slept_ns;
}

/* Passes over the plugin's own timer, which is armed afresh whenever the guest goes on. */
static struct qemu_timer *of_guest(struct qemu_timer *timer)
{
    return timer && clock_owns(timer) ? timer->next : timer;
}

#define EACH_TIMER(timer)                                                                          \
    for (struct qemu_timer *timer = of_guest(*first_timer); timer; timer = of_guest(timer->next))

struct saved_clock *save_clock(void)
{
    size_t count = 0;
    EACH_TIMER (timer)
        count++;
    struct saved_clock *saved = reallocate(NULL, sizeof *saved + count * sizeof *saved->armed);
    *saved = (struct saved_clock){*instruction_clock, *slept_ns, 0};
    EACH_TIMER (timer) {
        saved->armed[saved->count].timer = timer;
        saved->armed[saved->count++].expiry = timer->expiry;
    }
    return saved;
}

static bool same_timers(const struct saved_clock *saved)
{
    size_t i = 0;
    EACH_TIMER (timer) {
        if (i == saved->count || saved->armed[i].timer != timer ||
            saved->armed[i++].expiry != timer->expiry)
            return false;
    }
    return i == saved->count;
}

bool same_clock(const struct saved_clock *saved)
{
    return saved->instructions == *instruction_clock && saved->slept_ns == *slept_ns &&
           same_timers(saved);
}

void restore_time(const struct saved_clock *saved)
{
    *instruction_clock = saved->instructions;
    *slept_ns = saved->slept_ns;
}

/* Arms all the timers again in order, because those that expire together fire in that order. */
void restore_timers(const struct saved_clock *saved)
{
    if (same_timers(saved))
        return;
    while (*first_timer)
        timer_del(*first_timer);
    for (size_t i = 0; i < saved->count; i++)
        timer_mod_ns(saved->armed[i].timer, saved->armed[i].expiry);
}

uint64_t instructions_before_timer(void)
{
    int64_t ns = qemu_clock_deadline_ns_all(CLOCK_VIRTUAL, -1);
    return ns < 0 ? NEVER : ns ? (uint64_t)((ns - 1) / icount_to_ns(1)) : 0;
}

void skip_ahead(uint64_t step_count, uint64_t instructions)
{
    shared.steps += step_count;
    shared.steps_skipped += step_count;
    *instruction_clock += instructions;
}
