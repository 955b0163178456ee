/*
 * Where the hardened kernel differs from the others. harness/hardened/checked-kernel.c lists the
 * files that it compiles as checked code, and says what that asks of them.
 */
#ifndef HARDENED_H
#define HARDENED_H

#include "kernel.h"

#ifdef SG_HARDENED
#include "kernel-hooks.h"
#else
/* Where a new frame's general registers go, and where its eip, eflags and esp. */
#define first_inputs(frame) (&(frame)->registers)
#define first_place(frame) (&(frame)->registers)
#define give_stack_pointer(inputs, esp) ((inputs)->ebp = 0)
#define copy_result(registers) ((void)0)

static inline _Noreturn void leave_to_current_frame(void)
{
    __asm__ volatile("mov %0, %%esp; popa; iret" : : "r"(&current->registers) : "memory");
    __builtin_unreachable();
}

#define leave_to_new_frame leave_to_current_frame
#define zero_pages(start, bytes) ((void)memset(start, 0, bytes))
#define zeroing_init(directory) ((void)0)
#define inbox_init(component) ((void)0)
#define note_mapping(component, address, writable) ((void)0)
#define is_in_checked_code(frame) false
#define repeat_init() ((void)0)
#define repeat_in_component(component, cause) ((void)0)
#endif

#endif
