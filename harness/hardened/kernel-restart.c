/*
 * Lets the hardened kernel survive an exception of its own, as when a flip makes a pointer wild.
 *
 * The kernel keeps nothing between entries, and a trap takes effect when `current` changes. Before
 * that the trap can be made again. After it only the way out is left, which can be repeated too.
 * None of this costs an instruction until an exception comes.
 */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

#define INT_OPCODE 0xcd
#define INT_BYTES 2
#define PUSHA_OPCODE 0x60
#define POPA_OPCODE 0x61
#define IRET_OPCODE 0xcf

extern const char stack_bottom[], stack_top[], _start[], kernel_writable[];

static struct task_state spare_task;

/* Whether the variables that say where the thread is still agree with one another. */
static bool is_consistent(void)
{
    uint32_t offset;

    if (info.thread >= config.thread_count || running != &threads[info.thread])
        return false;
    offset = (uint32_t)current - (uint32_t)running->frames;
    if (offset >= sizeof running->frames || offset % sizeof *current != 0)
        return false;
    for (uint32_t id = 0; id < config.component_count; id++) {
        if (current->component == components[id])
            return true;
    }
    return false;
}

/* These three change nothing that matters before they change `current`. */
static bool can_repeat(const struct registers *registers)
{
    const uint8_t *trap = (const uint8_t *)registers->eip - INT_BYTES;
    uint32_t number;

    if (!registers->by_system_call || trap[0] != INT_OPCODE)
        return false;
    number = trap[1] - SG_VECTOR_BASE;
    return number == SG_SYS_INVOKE || number == SG_SYS_RETURN || number == SG_SYS_YIELD;
}

void restart_kernel(const char *esp)
{
    static uint32_t not_before; /* a second exception in one tick means that memory is damaged */
    bool took_effect;

    /* Off its own stack, the exception has just been pushed over something else. */
    if (esp < stack_bottom || esp > stack_top || info.now < not_before || !is_consistent())
        return;
    not_before = info.now + 1;
    load_address_space(current->component);
    took_effect = task_state.esp0 != (uint32_t)(&current->registers + 1);

    /* A service's system call may be half done, which a reboot mends as it does any crash. */
    if (!took_effect && current->component->config->rebootable)
        fault(current->component, FAULT_KERNEL_EXCEPTION);
    if (!took_effect && !can_repeat(&current->registers))
        return;
    probe_record_fault(current->component, FAULT_KERNEL_EXCEPTION, current->registers.eip);
    if (took_effect)
        resume();
    current->registers.eip -= INT_BYTES;
    enter(current);
}

/* Whether the instruction works on a thread's saved registers, which are then only half there. */
static bool is_in_gate(const uint8_t *eip)
{
    if (eip < (const uint8_t *)_start || eip >= (const uint8_t *)kernel_writable)
        return true;
    return *eip == PUSHA_OPCODE || *eip == POPA_OPCODE || *eip == IRET_OPCODE;
}

/*
 * With a wild stack pointer the processor cannot even report the exception. It switches to the
 * spare task, which starts here on a fresh stack and then becomes the ordinary task again.
 */
static _Noreturn void serve_double_fault(void)
{
    describe_task(TASK_STATE, &task_state);
    describe_task(SPARE_TASK_STATE, &spare_task);
    __asm__ volatile("ltr %w0; clts; push %1; popf"
                     :
                     : "r"(TASK_STATE), "i"(EFLAGS_KERNEL)
                     : "memory", "cc");
    if (task_state.cs == KERNEL_CODE && !is_in_gate((const uint8_t *)task_state.eip))
        restart_kernel(stack_top);
    panic("double fault in the kernel");
}

void restart_init(void)
{
    spare_task = (struct task_state){
        .cr3 = (uint32_t)components[SG_BOOTER]->root,
        .eip = (uint32_t)serve_double_fault,
        .eflags = EFLAGS_KERNEL,
        .esp = (uint32_t)stack_top,
        .cs = KERNEL_CODE,
        .ss = KERNEL_DATA,
        .ds = USER_DATA,
        .es = USER_DATA,
    };
    describe_task(SPARE_TASK_STATE, &spare_task);
    set_task_gate(VECTOR_DOUBLE_FAULT, SPARE_TASK_STATE);
}
