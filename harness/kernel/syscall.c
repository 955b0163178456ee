/* The system calls other than invoke and return. abi.h describes each. */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

#define SYSCALL(name)                                                                              \
    static inline uint32_t name(__attribute__((unused)) uint32_t first,                            \
                                __attribute__((unused)) uint32_t second)

static inline struct component *component_numbered(uint32_t id)
{
    require(id < config.component_count);
    return components[id];
}

SYSCALL(sys_abandon)
{
    require(current->call & SG_CALL_REPLAY);
    info.completed[current->component->id]++;
    pop_frame(0, false);
    resume();
}

SYSCALL(sys_upcall)
{
    struct component *creator = component_numbered(first);

    require(may_call(current->component, second) && may_call(creator, second));
    probe_record(PROBE_UPCALL, creator, second, current->registers.ecx);
    push_upcall(creator, FRAME_UPCALL, SG_UPCALL_REBUILD, second, current->registers.ecx);
    leave_to_new_frame();
}

SYSCALL(sys_yield)
{
    return 0;
}

SYSCALL(sys_accuse)
{
    require(may_call(current->component, first));
    if (second != SG_ACCUSE_OF_SILENCE)
        info.completed[first]--;
    fault(components[first], FAULT_ACCUSED);
}

SYSCALL(sys_restart)
{
    require(may_call(current->component, first));
    fault(components[first], FAULT_REQUESTED);
}

SYSCALL(sys_call_inside)
{
    uint32_t id = first & 0xff, server = first >> 8;

    require(id < config.thread_count && may_call(current->component, server) && second <= 5);
    if (id == info.thread)
        return 0;
    for (const struct frame *frame = threads[id].top; frame > threads[id].frames; frame--) {
        const struct registers *in = &frame[-1].registers;
        const uint32_t words[] = {in->ebx, in->eax, in->edx, in->ecx, in->esi, in->edi};

        if (frame->kind != FRAME_CALL || frame->component->id != server || is_stale(frame))
            continue;
        if (frame[-1].component == current->component && !is_stale(frame - 1))
            return words[second];
        return second == 0 ? SG_ANOTHERS_CALL : 0;
    }
    return 0;
}

SYSCALL(sys_watch)
{
    push_upcall(component_numbered(first), FRAME_UPCALL, SG_UPCALL_WATCH, 0, 0);
    leave_to_new_frame();
}

SYSCALL(sys_threads_inside)
{
    uint32_t mask = 0;

    for (uint32_t id = 0; id < config.thread_count; id++) {
        if (id == info.thread)
            continue;
        for (const struct frame *frame = threads[id].top; frame > threads[id].frames; frame--) {
            if (frame->component == current->component)
                mask |= 1u << id;
        }
    }
    probe_record(PROBE_WAKE, current->component, 0, mask);
    return mask;
}

SYSCALL(sys_put_char)
{
    probe_put_char((char)first);
    return 0;
}

SYSCALL(sys_is_mapped)
{
    return physical_address(current->component, first) != 0;
}

SYSCALL(sys_dispatch)
{
    require(first < config.thread_count && first != info.thread);
    running->top = current;
    running = &threads[first];
    current = running->top;
    info.thread = first;
    watchdog_excused = true;
    idle_ticks = 0;
    resume();
}

SYSCALL(sys_reschedule)
{
    raise_interrupt(SG_INTERRUPT_RESCHEDULE);
    return 0;
}

SYSCALL(sys_init)
{
    struct component *component = component_numbered(first);
    bool rebooted = info.generation[first] > 1;

    component->started = info.generation[first];
    if (rebooted)
        probe_record(PROBE_REBOOTED, component, 0, 0);
    push_upcall(component, FRAME_UPCALL, SG_UPCALL_INIT, rebooted, 0);
    leave_to_new_frame();
}

SYSCALL(sys_restore_text)
{
    const struct component *service = component_numbered(first);

    require(service->config->rebootable);
    restore_text(service, SG_PAGE_ADDRESS(second));
    return 0;
}

SYSCALL(sys_window)
{
    if (first)
        probe_window_open();
    probe_window_close();
    return 0;
}

SYSCALL(sys_finish)
{
    probe_end(first ? PROBE_PASSED : PROBE_CHECK_FAILED);
}

SYSCALL(sys_crash)
{
    struct component *service = component_numbered(first);

    if (second == 0)
        fault(service, FAULT_REQUESTED);
    service->fuse = second;
    service->eflags |= EFLAGS_TRAP;
    return 0;
}

SYSCALL(sys_instructions)
{
    return instruction_count();
}

/* entry.S calls kernel_syscall_NUMBER(). Any one of the privileges will do, and 0 asks for none. */
#define ENTRY(number, serve, needed) NUMBERED_ENTRY(number, serve, needed)
#define NUMBERED_ENTRY(number, serve, needed)                                                      \
    HOT _Noreturn void kernel_syscall_##number(void)                                               \
    {                                                                                              \
        require((needed) == 0 || (current->component->config->privileges & (needed)));             \
        finish(serve(current->registers.eax, current->registers.edx));                             \
    }

static inline _Noreturn void finish(uint32_t result)
{
    current->registers.eax = result;
    resume();
}

ENTRY(SG_SYS_ABANDON, sys_abandon, 0)
ENTRY(SG_SYS_UPCALL, sys_upcall, 0)
ENTRY(SG_SYS_YIELD, sys_yield, 0)
ENTRY(SG_SYS_ACCUSE, sys_accuse, 0)
ENTRY(SG_SYS_THREADS_INSIDE, sys_threads_inside, 0)
ENTRY(SG_SYS_PUT_CHAR, sys_put_char, 0)
ENTRY(SG_SYS_IS_MAPPED, sys_is_mapped, 0)
ENTRY(SG_SYS_DISPATCH, sys_dispatch, PRIVILEGE_SCHEDULE)
ENTRY(SG_SYS_RESCHEDULE, sys_reschedule, PRIVILEGE_SCHEDULE)
ENTRY(SG_SYS_SET_ALARM, sys_set_alarm, PRIVILEGE_ALARM)
ENTRY(SG_SYS_MAP, sys_map, PRIVILEGE_MAP)
ENTRY(SG_SYS_UNMAP, sys_unmap, PRIVILEGE_MAP)
ENTRY(SG_SYS_FRAME_AT, sys_frame_at, PRIVILEGE_MAP)
ENTRY(SG_SYS_FRAME_USERS, sys_frame_users, PRIVILEGE_MAP | PRIVILEGE_JUDGE)
ENTRY(SG_SYS_SHARE, sys_share, PRIVILEGE_SHARE)
ENTRY(SG_SYS_INIT, sys_init, PRIVILEGE_BOOT)
ENTRY(SG_SYS_IDLE, sys_idle, PRIVILEGE_BOOT)
ENTRY(SG_SYS_WINDOW, sys_window, PRIVILEGE_JUDGE)
ENTRY(SG_SYS_FINISH, sys_finish, PRIVILEGE_JUDGE)
ENTRY(SG_SYS_CRASH, sys_crash, PRIVILEGE_JUDGE)
ENTRY(SG_SYS_INSTRUCTIONS, sys_instructions, PRIVILEGE_JUDGE)
ENTRY(SG_SYS_WATCH, sys_watch, PRIVILEGE_BOOT)
ENTRY(SG_SYS_CALL_INSIDE, sys_call_inside, 0)
ENTRY(SG_SYS_RESTART, sys_restart, 0)
ENTRY(SG_SYS_RESTORE_TEXT, sys_restore_text, PRIVILEGE_BOOT)
