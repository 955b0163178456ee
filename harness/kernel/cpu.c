/* Segments, gates and the local APIC. */
#include "hardened.h"
#include "x86.h"

#define GATE_KERNEL 0x8e
#define GATE_TASK 0x85
#define GATE_USER 0xee
#define CR0_NO_FPU (1 << 2)
#define CR4_NO_USER_RDTSC (1 << 2)
#define CR4_PAE (1 << 5)
#define CPUID_NO_EXECUTE (1 << 20)
#define MSR_EFER 0xc0000080
#define EFER_NO_EXECUTE (1 << 11)
#define APIC_ENABLE 0x1ff
#define APIC_DIVIDE_BY_1 0xb

#ifdef SG_HARDENED
#define VECTORS (SG_VECTOR_COPIES_DIFFER + 1)
#else
#define VECTORS (SG_VECTOR_BASE + SG_SYS_COUNT)
#endif

struct task_state task_state = {.ss0 = KERNEL_DATA, .io_map = sizeof task_state};

/* Flat, and already marked as accessed. */
static uint64_t segments[] = {
    0, 0x00cf9b000000ffff, 0x00cf93000000ffff, 0x00cffb000000ffff, 0x00cff3000000ffff, 0, 0,
};

static struct {
    uint16_t low, segment;
    uint8_t unused, type;
    uint16_t high;
} gates[VECTORS];

struct __attribute__((packed)) table {
    uint16_t limit;
    void *base;
};

extern const uint32_t trap_gates[], syscall_gates[], checked_gates[];
extern const char copies_differ_gate[], nmi_gate[];

static void set_gate(uint32_t vector, uint32_t handler, uint8_t type)
{
    gates[vector] = (__typeof__(gates[0])){handler & 0xffff, KERNEL_CODE, 0, type, handler >> 16};
}

void set_kernel_gate(uint32_t vector, const void *handler)
{
    set_gate(vector, (uint32_t)handler, GATE_KERNEL);
}

void set_task_gate(uint32_t vector, uint32_t selector)
{
    set_gate(vector, 0, GATE_TASK);
    gates[vector].segment = (uint16_t)selector;
}

void describe_task(uint32_t selector, const struct task_state *state)
{
    segments[selector / 8] = (sizeof *state - 1) | (uint64_t)(uint32_t)state << 16 | 0x89ull << 40;
}

static void load_segments(void)
{
    struct table table = {sizeof segments - 1, segments};

    describe_task(TASK_STATE, &task_state);
    __asm__ volatile("lgdt %0; ljmp %1, $1f; 1: mov %2, %%ss; mov %3, %%ds; mov %3, %%es; ltr %w4"
                     :
                     : "m"(table), "i"(KERNEL_CODE), "r"(KERNEL_DATA), "r"(USER_DATA),
                       "r"(TASK_STATE)
                     : "memory");
}

static void load_gates(void)
{
    struct table table = {sizeof gates - 1, gates};

    for (uint32_t vector = 0; vector <= VECTOR_TIMER; vector++)
        set_gate(vector, trap_gates[vector], GATE_KERNEL);
    set_kernel_gate(VECTOR_NMI, nmi_gate);
    for (uint32_t number = 0; number < SG_SYS_COUNT; number++)
        set_gate(SG_VECTOR_BASE + number, syscall_gates[number], GATE_USER);
#ifdef SG_HARDENED
    for (uint32_t number = 0; number < SG_SYS_COUNT; number++)
        set_gate(SG_CHECKED_BASE + number, checked_gates[number], GATE_USER);
    set_gate(SG_VECTOR_COPIES_DIFFER, (uint32_t)copies_differ_gate, GATE_USER);
#endif
    __asm__ volatile("lidt %0" : : "m"(table) : "memory");
}

void cpu_init(void)
{
    uint32_t cr0;

    load_segments();
    load_gates();

    /* With no FPU and no clock in ring 3, a component's whole state is its frame and its memory. */
    __asm__ volatile("mov %%cr0, %0" : "=r"(cr0));
    __asm__ volatile("mov %0, %%cr0" : : "r"(cr0 | CR0_NO_FPU));
    __asm__ volatile("mov %0, %%cr4" : : "r"(CR4_NO_USER_RDTSC | CR4_PAE));

    apic_write(APIC_SPURIOUS, APIC_ENABLE);
    apic_write(APIC_TIMER_DIVIDE, APIC_DIVIDE_BY_1);
    apic_write(APIC_TIMER, VECTOR_TIMER);
    apic_write(APIC_LINT1, APIC_NMI);
}

bool enable_no_execute(void)
{
    uint32_t features = 0x80000001, low, high;

    __asm__ volatile("cpuid" : "+a"(features), "=d"(high) : : "ebx", "ecx");
    if (!(high & CPUID_NO_EXECUTE))
        return false;
    __asm__ volatile("rdmsr" : "=a"(low), "=d"(high) : "c"(MSR_EFER));
    __asm__ volatile("wrmsr" : : "a"(low | EFER_NO_EXECUTE), "d"(high), "c"(MSR_EFER));
    return true;
}

volatile uint8_t ticked_in_kernel;

/* A tick that came due while interrupts were off is taken here, and dropped. */
void timer_disarm(void)
{
    timer_arm(0);
    __asm__ volatile("sti; nop; cli" ::: "memory");
    ticked_in_kernel = false;
}

void reset_machine(void)
{
    struct table none = {0, NULL};

    __asm__ volatile("lidt %0; ud2" : : "m"(none));
    __builtin_unreachable();
}
