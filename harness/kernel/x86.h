/* The processor, its local APIC and the serial port. */
#ifndef X86_H
#define X86_H

#define KERNEL_CODE 0x08
#define KERNEL_DATA 0x10
#define USER_CODE 0x1b
#define USER_DATA 0x23
#define TASK_STATE 0x28
#define SPARE_TASK_STATE 0x30 /* only in the hardened variant */

#define VECTOR_DEBUG 1
#define VECTOR_NMI 2
#define VECTOR_DOUBLE_FAULT 8
#define VECTOR_GENERAL_PROTECTION 13
#define VECTOR_EXCEPTIONS 32
#define VECTOR_TIMER 32
#define VECTOR_DEVICE 33

#define INFO_PENDING 8         /* in struct sg_info */
#define CAUSE_COPIES_DIFFER 38 /* in enum fault_cause */

#define EFLAGS_CARRY 0x001
#define EFLAGS_TRAP 0x100
#define EFLAGS_KERNEL 0x002
#define EFLAGS_USER 0x202 /* interrupts on */

#define SERIAL_PORT 0x3f8
#define APIC_BASE 0xfee00000
#define APIC_END_OF_INTERRUPT 0x0b0
#define APIC_SEND 0x300
#define APIC_TIMER_COUNT 0x380
#define APIC_NMI 0x400       /* as a delivery mode */
#define APIC_TO_SELF 0x44000 /* as a destination */

#ifndef __ASSEMBLER__
#include <stdint.h>

enum apic_register {
    APIC_SPURIOUS = 0x0f0,
    APIC_TIMER = 0x320,
    APIC_LINT1 = 0x360,
    APIC_TIMER_DIVIDE = 0x3e0,
};

struct task_state {
    uint32_t link, esp0, ss0, other_rings[4], cr3, eip, eflags;
    uint32_t eax, ecx, edx, ebx, esp, ebp, esi, edi, es, cs, ss, ds, fs, gs, ldt;
    uint16_t trap, io_map;
};

extern struct task_state task_state;

static inline void apic_write(uint32_t offset, uint32_t value)
{
    *(volatile uint32_t *)(APIC_BASE + offset) = value;
}

/* Under `-icount shift=0` the timer and the time-stamp counter both count instructions. */
static inline void timer_arm(uint32_t instructions)
{
    apic_write(APIC_TIMER_COUNT, instructions);
}

void timer_disarm(void);
extern volatile uint8_t ticked_in_kernel;

static inline uint32_t instruction_count(void)
{
    return (uint32_t)__builtin_ia32_rdtsc();
}

static inline void out_byte(uint16_t port, uint8_t value)
{
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

_Noreturn void reset_machine(void);
#endif

#endif
