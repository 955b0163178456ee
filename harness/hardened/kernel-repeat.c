/*
 * Undoes a fault in checked code, the kernel's or a component's, by repeating the stretch that it
 * came in. This file itself runs only after a fault, and is plain code.
 */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

#define VECTOR_INVALID_OPCODE 6
#define INT_BYTES 2
#define SPARE_STACK_WORDS 256

struct stretch_table {
    uint32_t mark, count;
    struct {
        uint32_t from, start;
    } entries[];
};

extern const char kernel_text[], kernel_text_end[];
uint32_t repeat_in_kernel(uint32_t vector, uint32_t eip);

/* Gives 0 if there is none. Each function's table follows its code, and is sorted. */
static uint32_t stretch_at(uint32_t eip, uint32_t text_start, uint32_t text_end)
{
    const struct stretch_table *table;
    uint32_t at = eip & ~3u, start = 0;

    if (eip < text_start)
        return 0;
    while (at < text_end && *(const uint32_t *)at != SG_TABLE_MARK)
        at += sizeof table->mark;
    if (at >= text_end)
        return 0;
    table = (const struct stretch_table *)at;
    for (uint32_t index = 0; index < table->count && table->entries[index].from <= eip; index++)
        start = table->entries[index].start;
    return start;
}

/* An exception that comes again at once is no flip, but a bad pointer or damaged memory. */
static bool is_persistent(uint32_t eip)
{
    static uint32_t latest_eip, latest_tick;
    bool again = eip == latest_eip && info.now == latest_tick;

    latest_eip = eip;
    latest_tick = info.now;
    return again;
}

void repeat_in_component(const struct component *component, enum fault_cause cause)
{
    struct registers *registers = &current->registers;
    const struct sg_header *header = component->header;
    bool after_trap = cause == FAULT_COPIES_DIFFER || cause == FAULT_BAD_RETURN;
    bool passes_differ = after_trap || cause == VECTOR_INVALID_OPCODE;
    uint32_t eip = registers->eip - (after_trap ? INT_BYTES : 0), start;

    if (component != current->component || (cause >= VECTOR_EXCEPTIONS && !after_trap))
        return;
    start = stretch_at(eip, header->checked_start, header->checked_end);
    if (!start || (cause != VECTOR_INVALID_OPCODE && is_persistent(eip)))
        return;
    /* Where interrupts are real, one can change sg_info between the passes, and that is no fault.
     */
    if (cause != VECTOR_INVALID_OPCODE || (config.tick_calls && !config.device.address))
        probe_record_repeat(component, passes_differ ? FAULT_PASSES_DIFFER : cause, eip);
    registers->eip = start;
    registers->eflags = component->eflags;
    enter();
}

/* The variable may hold a wrong value that is about to be written again. */
static const struct component *loaded_component(void)
{
    for (uint32_t id = 0; id < config.component_count; id++) {
        if (components[id] == loaded)
            return loaded;
    }
    return components[SG_BOOTER];
}

/* Gives the address at which to go on. */
uint32_t repeat_in_kernel(uint32_t vector, uint32_t eip)
{
    uint32_t start = stretch_at(eip, (uint32_t)kernel_text, (uint32_t)kernel_text_end);
    bool passes_differ = vector == VECTOR_INVALID_OPCODE;

    if (!start || (!passes_differ && is_persistent(eip)))
        panic("exception in the kernel");
    probe_record_repeat(loaded_component(),
                        passes_differ ? FAULT_PASSES_DIFFER : FAULT_KERNEL_EXCEPTION, eip);
    return start;
}

static struct task_state spare_task;
static uint32_t spare_stack[SPARE_STACK_WORDS];

/*
 * A wrong stack pointer in the kernel ends in a double fault or a general protection fault. For
 * those the processor pushes nothing where esp points, but switches to the spare task. That starts
 * here, and becomes the ordinary task again.
 */
static _Noreturn void serve_in_spare_task(void)
{
    const struct task_state *was = &task_state;
    struct registers registers = {
        was->edi, was->esi, was->ebp, 0,           was->ebx, was->edx, was->ecx,
        was->eax, was->eip, was->cs,  was->eflags, was->esp, was->ss,
    };

    describe_task(TASK_STATE, &task_state);
    describe_task(SPARE_TASK_STATE, &spare_task);
    __asm__ volatile("ltr %w0; clts; push %1; popf; mov %2, %%cr3"
                     :
                     : "r"(TASK_STATE), "i"(EFLAGS_KERNEL), "r"(loaded_component()->root)
                     : "memory", "cc");
    if (registers.cs != KERNEL_CODE) {
        current->registers = registers;
        kernel_trap(VECTOR_GENERAL_PROTECTION, registers.cs);
    }
    registers.eip = repeat_in_kernel(VECTOR_DOUBLE_FAULT, registers.eip);
    __asm__ volatile("mov %0, %%esp; popa; ret" : : "r"(&registers) : "memory");
    __builtin_unreachable();
}

void repeat_init(void)
{
    spare_task = (struct task_state){
        .cr3 = (uint32_t)components[SG_BOOTER]->root,
        .eip = (uint32_t)serve_in_spare_task,
        .eflags = EFLAGS_KERNEL,
        .esp = (uint32_t)(spare_stack + SPARE_STACK_WORDS),
        .cs = KERNEL_CODE,
        .ss = KERNEL_DATA,
        .ds = USER_DATA,
        .es = USER_DATA,
    };
    describe_task(SPARE_TASK_STATE, &spare_task);
    set_task_gate(VECTOR_DOUBLE_FAULT, SPARE_TASK_STATE);
    set_task_gate(VECTOR_GENERAL_PROTECTION, SPARE_TASK_STATE);
}
