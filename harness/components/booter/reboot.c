/*
 * Micro-reboots a service. This is plain code in every variant: checked code would never get past a
 * stuck bit in the service's memory, and the kernel can begin a reboot again.
 */
#include "stub.h"

void sg_serve_fault(uint32_t component, uint32_t is_damaged);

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
