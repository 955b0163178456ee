/* The C side of entry.S. */
#include "sched.h"
#include "stub.h"

volatile uint8_t sg_held[SG_MAX_THREADS];
volatile uint32_t sg_due[SG_MAX_THREADS];
int8_t sg_stub_errors[SG_MAX_THREADS];
sg_rebuilder *sg_rebuilders[SG_MAX_COMPONENTS];

/* Hooks that most components leave out. */
#pragma weak sg_rebooted
#pragma weak component_init
#pragma weak component_interrupt

int32_t sg_serve_upcall(uint32_t kind, uint32_t first, uint32_t second);
void sg_run_thread(uint32_t index, uint32_t argument);
void sg_serve_fault(uint32_t component, uint32_t is_damaged) __attribute__((weak));

extern const struct sg_hook sg_hooks[], sg_hooks_end[];

/* The hooks are rare paths, kept out of line so that they cost an interrupt nothing. */
__attribute__((noinline)) static int32_t run_hooks(enum sg_hook_kind kind)
{
    uint32_t earliest = 0;

    for (const struct sg_hook *hook = sg_hooks; hook < sg_hooks_end; hook++) {
        if (hook->kind == kind)
            earliest = sg_earlier(earliest, (uint32_t)hook->run(0));
    }
    return (int32_t)earliest;
}

__attribute__((noinline)) static int32_t rebuild_by_hook(uint32_t server, uint32_t argument)
{
    for (const struct sg_hook *hook = sg_hooks; hook < sg_hooks_end; hook++) {
        if (hook->kind == SG_HOOK_REBUILD && (uint32_t)hook->capability >> 8 == server)
            return hook->run(argument);
    }
    return -SG_ENOENT;
}

int32_t sg_serve_upcall(uint32_t kind, uint32_t first, uint32_t second)
{
    switch (kind) {
    case SG_UPCALL_INTERRUPT:
        component_interrupt(first);
        return 0;
    case SG_UPCALL_INIT:
        if (first && sg_rebooted)
            sg_rebooted();
        if (first && sg_info.hooked >> sg_self() & 1)
            (void)run_hooks(SG_HOOK_RELEASE);
        if (component_init)
            component_init();
        return 0;
    case SG_UPCALL_FAULT:
        sg_serve_fault(first, second);
        return 0;
    default:
        if (kind == SG_UPCALL_WATCH)
            return run_hooks(SG_HOOK_WATCH);
        return sg_rebuilders[first] ? sg_rebuilders[first](second) : rebuild_by_hook(first, second);
    }
}

void sg_run_thread(uint32_t index, uint32_t argument)
{
    extern void (*const sg_thread_table[])(uint32_t);

    sg_thread_table[index](argument);
    for (;;)
        sched_park(SG_NO_THREAD);
}
