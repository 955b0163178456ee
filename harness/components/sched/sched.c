/*
 * Preemptive fixed-priority scheduling, round robin among equals, with priority inheritance.
 *
 * A thread leaves the processor only from switch_to_best(), so every thread but the running one is
 * inside this component. After a reboot each comes back out, and blocks again if it has to.
 */
#include "sched_server.h"
#include "sg.h"

enum state { READY, PARKED, BLOCKED };

struct thread {
    struct thread *next;   /* in the run queue */
    struct thread *helper; /* runs in this one's place while it is parked */
    uint8_t id, priority, state;
    bool registered, woken;
};

static struct thread threads[SG_MAX_THREADS];

/* By falling priority: the ready threads, and the parked ones that have a helper. */
static struct thread *run_queue;

static void enqueue(struct thread *thread)
{
    struct thread **link = &run_queue;

    while (*link && (*link)->priority >= thread->priority)
        link = &(*link)->next;
    thread->next = *link;
    *link = thread;
}

static void dequeue(struct thread *thread)
{
    struct thread **link = &run_queue;

    while (*link != thread)
        link = &(*link)->next;
    *link = thread->next;
}

/* The idle thread is always ready. A chain of helpers is a cycle when its threads deadlock. */
static struct thread *best(void)
{
    for (struct thread *candidate = run_queue;; candidate = candidate->next) {
        struct thread *thread = candidate;

        for (uint32_t hops = 0; thread->helper && hops < SG_MAX_THREADS; hops++)
            thread = thread->helper;
        if (thread->state == READY)
            return thread;
    }
}

static void switch_to_best(void)
{
    uint32_t next = best()->id;

    if (next != sg_thread())
        (void)sg_syscall(SG_SYS_DISPATCH, next, 0);
}

static void suspend(struct thread *self, enum state state, struct thread *helper)
{
    self->state = state;
    self->helper = helper;
    if (!helper)
        dequeue(self);
    switch_to_best();
    sg_assert(self->state == READY);
}

/* The switch waits until the waker is preemptible, so the waker's call is never cut in two. */
static void make_ready(struct thread *thread)
{
    if (!thread->helper)
        enqueue(thread);
    thread->helper = NULL;
    thread->state = READY;
    if (best()->id != sg_thread())
        (void)sg_syscall(SG_SYS_RESCHEDULE, 0, 0);
}

/* Recovery, and boot too: the threads and their priorities come from the kernel, by reflection. */
void component_init(void)
{
    for (uint32_t id = 0; id < sg_info.thread_count; id++) {
        threads[id].id = (uint8_t)id;
        threads[id].priority = sg_info.priority[id];
        enqueue(&threads[id]);
    }
    (void)sg_syscall(SG_SYS_RESCHEDULE, 0, 0);
}

void component_interrupt(uint32_t source)
{
    struct thread *self = &threads[sg_thread()];

    if (source == SG_INTERRUPT_SLICE) {
        dequeue(self);
        enqueue(self);
    }
    switch_to_best();
}

static bool is_thread(int id)
{
    return (uint32_t)id < sg_info.thread_count;
}

static bool is_registered(int id)
{
    return is_thread(id) && threads[id].registered;
}

static bool is_caller(int id)
{
    return (uint32_t)id == sg_caller_thread();
}

int sched_register_impl(int thread)
{
    if (!is_caller(thread))
        return -SG_EPERM;
    if (threads[thread].registered)
        return -SG_EEXIST;
    threads[thread].registered = true;
    threads[thread].woken = false;
    return 0;
}

int sched_unregister_impl(int thread)
{
    if (!is_registered(thread))
        return -SG_EBADF;
    if (!is_caller(thread))
        return -SG_EPERM;
    threads[thread].registered = false;
    return 0;
}

int sched_blk_impl(int thread)
{
    if (!is_registered(thread))
        return -SG_EBADF;
    if (!is_caller(thread))
        return -SG_EPERM;
    while (!threads[thread].woken)
        suspend(&threads[thread], BLOCKED, NULL);
    threads[thread].woken = false;
    return 0;
}

int sched_wakeup_impl(int thread)
{
    if (!is_registered(thread))
        return -SG_EBADF;
    threads[thread].woken = true;
    if (threads[thread].state == BLOCKED)
        make_ready(&threads[thread]);
    return 0;
}

void sched_park_impl(int helper)
{
    bool helps = helper != SG_NO_THREAD && is_thread(helper);

    if (sg_thread() != SG_IDLE_THREAD)
        suspend(&threads[sg_thread()], PARKED, helps ? &threads[helper] : NULL);
}

void sched_unpark_impl(int sleeper)
{
    if (is_thread(sleeper) && threads[sleeper].state == PARKED)
        make_ready(&threads[sleeper]);
}
