/* The hardened variant's half of harness/kernel/hardened.h. */
#ifndef KERNEL_HOOKS_H
#define KERNEL_HOOKS_H

#include "inbox.h"
#include "kernel.h"

/* kernel-inbox.c */
struct inbox {
    _Alignas(SG_PAGE_SIZE) nmi_room room;
    struct registers registers;
};

extern struct inbox inbox;
extern struct registers starting; /* only the words that `iret` takes */

void inbox_init(struct component *component);

/* A new frame starts from these two, so its registers are written once, and through no pointer. */
#define first_inputs(frame) (&inbox.registers)
#define first_place(frame) (&starting)

/* For a service's second copy, and for checked code. */
static inline void give_stack_pointer(struct registers *inputs, uint32_t esp)
{
    inputs->esp = esp;
}

static inline void copy_result(const struct registers *registers)
{
    inbox.registers.eax = registers->eax;
    inbox.registers.eflags = registers->eflags;
    inbox.registers.esp = registers->esp;
}

/* kernel-shared-pages.c */
void note_shared_page(struct component *service, uint32_t address, bool writable);

static inline void note_mapping(struct component *component, uint32_t address, bool writable)
{
    if (__builtin_expect(component->config->two_copies, 0))
        note_shared_page(component, address, writable);
}

/* kernel-gates.S */
#define LEAVE_THROUGH(gate)                                                                        \
    do {                                                                                           \
        __asm__ volatile("jmp " #gate ::: "memory");                                               \
        __builtin_unreachable();                                                                   \
    } while (0)
#define leave_to_new_frame() LEAVE_THROUGH(new_frame_gate)
#define leave_to_current_frame() LEAVE_THROUGH(current_frame_gate)

/* kernel-zeroing.c */
void zeroing_init(uint64_t *top_directory);
void zero_pages(void *start, uint32_t bytes);

/* Such code keeps its state in the inbox, so no other thread may run until its next system call. */
static inline bool is_in_checked_code(const struct frame *frame)
{
    const struct sg_header *header = frame->component->header;

    return frame->registers.eip >= header->checked_start &&
           frame->registers.eip < header->checked_end;
}

/* kernel-repeat.c. The second returns unless repeating a stretch undoes the fault. */
void repeat_init(void);
void repeat_in_component(const struct component *component, enum fault_cause cause);

#endif
