/* Starts the components, runs the idle thread, and micro-reboots a service that faults. */
#include "stub.h"

void booter_main(void);
void sg_serve_fault(uint32_t component, uint32_t is_damaged);

/* Has each client's stubs check their blocked calls. Gives the tick at which to ask again, or 0. */
static uint32_t watch_waits(void)
{
    uint32_t earliest = 0;

    for (uint32_t left = sg_info.hooked; left; left &= left - 1)
        earliest = sg_earlier(earliest, sg_syscall(SG_SYS_WATCH, __builtin_ctz(left), 0));
    return earliest;
}

void booter_main(void)
{
    /* A server is numbered before its clients, so each may make calls while it starts. */
    sg_hold();
    for (uint32_t component = SG_BOOTER + 1; component < sg_info.component_count; component++)
        (void)sg_syscall(SG_SYS_INIT, component, 0);
    sg_release();

    /*
     * The kernel sleeps at once if the alarm explains every wait. Otherwise the waits are watched
     * first, and it sleeps until the given tick at the latest, unless that is 0.
     */
    for (uint32_t watched_at = UINT32_MAX;;) {
        uint32_t now;

        if (sg_syscall(SG_SYS_IDLE, 0, false))
            continue;
        /* A busy device wakes this thread many times a tick, and one check in each is enough. */
        now = sg_now();
        (void)sg_syscall(SG_SYS_IDLE, now == watched_at ? now + 1 : watch_waits(), true);
        watched_at = now;
    }
}

/* No instruction can write to text, but a bit can flip in it. */
static void restore_text(uint32_t component)
{
    const struct sg_header *header = sg_info.header[component];

    for (uint32_t offset = 0; (uint32_t)header + offset < header->text_end; offset += SG_PAGE_SIZE)
        (void)sg_syscall(SG_SYS_RESTORE_TEXT, component, offset);
}

static void wipe(const struct sg_header *header)
{
    memcpy((void *)header->data_start, (const void *)header->clean_data,
           header->data_end - header->data_start);
    memset((void *)header->data_end, 0, header->bss_end - header->data_end);
    for (uint32_t thread = 0; thread < sg_info.thread_count; thread++)
        memset((void *)sg_stack_bottom(header, thread), 0, header->stack_bytes);
}

/* After a fault in here, or in the service as it starts, the kernel begins this call again. */
void sg_serve_fault(uint32_t component, uint32_t is_damaged)
{
    if (is_damaged)
        restore_text(component);
    wipe(sg_info.header[component]);
    (void)sg_syscall(SG_SYS_INIT, component, 0);
}
