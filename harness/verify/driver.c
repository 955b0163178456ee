/*
 * The workload of `superglue verify`. A conductor hands each step of the script to a worker thread.
 * It has the lowest priority, so it goes on only when every worker has returned or is blocked. The
 * order of the calls is therefore the script's, with or without crashes.
 */
#include "sched.h"
#include "script.h"
#include "stub.h"
#include "workload.h"

SG_USES(sched);

struct script script;

static struct step *volatile jobs[WORKERS];
static volatile bool pausing;
static volatile uint32_t pause_end;
static uint32_t worker_threads[WORKERS];

static void end_pause(void)
{
    if (pausing) {
        pausing = false;
        sched_unpark((int)SG_THREAD(verify_conductor));
    }
}

void verify_worker(uint32_t worker)
{
    worker_threads[worker] = sg_thread();
    for (;;) {
        struct step *step = jobs[worker];

        if (!step) {
            sched_park(SG_NO_THREAD);
            continue;
        }
        step->times++;
        step->finished_in = 0;
        step->output = step->input;
        call_through(step->client, step->function, &step->output, sizeof step->output);
        step->finished_in = script.current + 1;
        jobs[worker] = NULL;
        end_pause();
    }
}

/* The idle thread asks this when to wake next. The one alarm is left to the service. */
static int32_t watch_pause(uint32_t unused)
{
    (void)unused;
    if (pausing && sg_now() < pause_end)
        return (int32_t)pause_end;
    end_pause();
    return (int32_t)sg_now() + 1;
}

SG_HOOK(SG_HOOK_WATCH, sched, watch_pause);

/* Time passes only while every thread sleeps: for the step's ticks, or until a call returns. */
static void let_time_pass(struct step *step)
{
    SG_NEEDS_HOOK(watch_pause);
    step->times = 1;
    pause_end = sg_now() + step->ticks;
    pausing = true;
    /* The idle thread always asks the hooks while a thread sleeps with a hold. */
    sg_hold();
    while (pausing)
        sched_park(SG_NO_THREAD);
    sg_release();
    step->finished_in = script.current + 1;
}

static void make_call(struct step *step)
{
    uint32_t times = step->times;

    for (uint32_t i = 0; i < step->link_count; i++) {
        const struct step *creation = &script.steps[step->links[i].step];

        memcpy(&step->input.arguments[step->links[i].offset], &creation->output.result,
               sizeof creation->output.result);
    }
    jobs[step->worker] = step;
    /* A crash of the scheduler can swallow a wake-up. */
    while (*(volatile uint32_t *)&step->times == times)
        sched_unpark((int)worker_threads[step->worker]);
}

static void run_once(struct step *step)
{
    uint32_t generation;

    if (step->crash_before)
        sg_crash(SERVICE, 0);
    if (step->crash_inside && step->times == 0)
        sg_crash(SERVICE, step->crash_inside);
    generation = sg_info.generation[SERVICE];
    if (step->function == PAUSE)
        let_time_pass(step);
    else if (!jobs[step->worker])
        make_call(step);
    step->crashes += sg_info.generation[SERVICE] - generation;
}

void verify_conductor(void)
{
    /* The host copies the machine here, and starts every script from that copy. */
    sg_window_open();
    for (script.current = 0; script.current < script.count; script.current++) {
        struct step *step = &script.steps[script.current];

        do
            run_once(step);
        while (step->times < step->repeat && step->finished_in && step->output.result >= 0);
    }
    sg_pass();
}
