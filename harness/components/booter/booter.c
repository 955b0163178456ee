/* Starts the components, runs the idle thread, and micro-reboots a service that faults. */
#include "stub.h"

void booter_main(void);
void sg_serve_fault(uint32_t component);

void booter_main(void)
{
    /* A server is numbered before its clients, so each may make calls while it starts. */
    sg_hold();
    for (uint32_t component = SG_BOOTER + 1; component < sg_info.component_count; component++)
        (void)sg_syscall(SG_SYS_INIT, component, 0);
    sg_release();
    for (;;)
        (void)sg_syscall(SG_SYS_IDLE, 0, 0);
}

/* Text is read-only, so this is all the memory that a fault can have left its mark on. */
static void wipe(const struct sg_header *header)
{
    memcpy((void *)header->data_start, (const void *)header->clean_data,
           header->data_end - header->data_start);
    memset((void *)header->data_end, 0, header->bss_end - header->data_end);
    for (uint32_t thread = 0; thread < sg_info.thread_count; thread++)
        memset((void *)sg_stack_bottom(header, thread), 0, header->stack_bytes);
}

/* A fault during the start comes here again, on top of this call, and finishes the job. */
void sg_serve_fault(uint32_t component)
{
    wipe(sg_info.header[component]);
    (void)sg_syscall(SG_SYS_INIT, component, 0);
}
