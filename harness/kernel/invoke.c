/* Threads and their invocation stacks: migration into a component and back. */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

struct thread *threads, *running;
struct frame *current;
const struct component *loaded;

_Noreturn void kernel_invoke(void);
_Noreturn void kernel_return(void);

inline void load_address_space(const struct component *component)
{
    loaded = component;
    __asm__ volatile("mov %0, %%cr3" : : "r"(component->root) : "memory");
}

static inline void switch_to(const struct frame *frame, uint32_t call)
{
    info.call.word = call;
    task_state.esp0 = (uint32_t)(&frame->registers + 1);
}

static inline _Noreturn void leave(const struct frame *frame)
{
    if (frame->component != loaded)
        load_address_space(frame->component);
    leave_to_current_frame();
}

HOT void enter(void)
{
    switch_to(current, current->call);
    leave(current);
}

static inline void fill_frame(struct frame *frame, struct component *component,
                              enum frame_kind kind, uint32_t call, uint32_t esp)
{
    frame->generation = info.generation[component->id];
    frame->component = component;
    frame->call = call;
    frame->entry_esp = esp;
    frame->kind = kind;
    frame->culprit = false;
    frame->ticks = 0;
}

static inline void set_start(struct registers *start, const struct component *component,
                             uint32_t eip, uint32_t esp)
{
    start->eip = eip;
    start->esp = esp;
    start->eflags = component->eflags;
}

void threads_init(void)
{
    info.thread_count = config.thread_count;
    threads = allocate(config.thread_count * sizeof *threads);
    for (uint32_t id = 0; id < config.thread_count; id++) {
        const struct thread_config *declared = &config.threads[id];
        struct component *home = components[declared->component];
        struct frame *root = threads[id].frames;

        for (struct frame *frame = root; frame < root + MAX_FRAMES; frame++)
            frame->registers = (struct registers){.cs = USER_CODE, .ss = USER_DATA};
        fill_frame(root, home, FRAME_ROOT, home->id | id << 16, home->stack_top[id]);
        set_start(&root->registers, home, home->header->thread_entry, home->stack_top[id]);
        root->registers.eax = declared->entry;
        root->registers.edx = declared->argument;
        root[MAX_FRAMES - 1].is_last = true;
        threads[id].top = root;
        info.priority[id] = declared->priority;
    }
    running = &threads[SG_IDLE_THREAD];
    current = running->top;
}

static inline struct frame *next_frame(void)
{
    if (current->is_last)
        panic("invocation stack overflow");
    return current + 1;
}

/* Makes the next frame the current one. Only its arguments are left to the caller. */
static inline void push_frame(struct frame *frame, struct component *component,
                              enum frame_kind kind, uint32_t call, uint32_t eip, uint32_t esp)
{
    give_stack_pointer(first_inputs(frame), esp);
    set_start(first_place(frame), component, eip, esp);
    switch_to(frame, call);
    fill_frame(frame, component, kind, call, esp);
    current = frame;
    load_address_space(component);
}

/* Calls form no cycle, but an upcall may enter a component that its thread is already in. */
static inline uint32_t free_stack(const struct component *component)
{
    for (const struct frame *frame = current; frame >= running->frames; frame--) {
        if (frame->component == component && !is_stale(frame))
            return frame->registers.esp & ~3u;
    }
    return component->stack_top[info.thread];
}

inline struct frame *push_upcall(struct component *component, enum frame_kind kind, uint32_t what,
                                 uint32_t first, uint32_t second)
{
    struct frame *frame = next_frame();
    struct registers *inputs = first_inputs(frame);
    /* A thread that is preemptible is in no atomic component. */
    bool is_outside = kind == FRAME_INTERRUPT && component->atomic;
    uint32_t esp = is_outside ? component->stack_top[info.thread] : free_stack(component);
    uint32_t call = current->component->id | info.thread << 16;

    inputs->eax = what;
    inputs->edx = first;
    inputs->ecx = second;
    inputs->ebx = inputs->esi = inputs->edi = 0;
    push_frame(frame, component, kind, call, component->header->upcall_entry, esp);
    return frame;
}

static inline void give_result(struct registers *caller, uint32_t result, bool faulted)
{
    caller->eax = result;
    if (faulted)
        caller->eflags |= EFLAGS_CARRY;
    else
        caller->eflags &= ~EFLAGS_CARRY;
}

inline void pop_frame(uint32_t result, bool faulted)
{
    struct frame *frame = current;

    if (__builtin_expect(frame->kind < FRAME_INTERRUPT, 1))
        give_result(&frame[-1].registers, result, faulted);
    current = frame - 1;
}

/* A call that a reboot cut short ends here, whenever its thread next runs. */
__attribute__((noinline)) static _Noreturn void unwind(void)
{
    if (current->generation == DOOMED)
        fault(current->component, FAULT_SPIN);
    pop_frame(current->culprit, true);
    resume();
}

HOT __attribute__((noinline)) static _Noreturn void leave_or_interrupt(void)
{
    if (is_preemptible())
        deliver_interrupt();
    leave(current);
}

HOT void resume(void)
{
    const struct frame *frame = current;

    copy_result(&frame->registers);
    switch_to(frame, frame->call);
    if (__builtin_expect(is_stale(frame), 0))
        unwind();
    if (__builtin_expect(info.pending, 0))
        leave_or_interrupt();
    leave(frame);
}

/* A call to a service that has been given up ends at once, as if it had crashed the service. */
__attribute__((noinline)) static _Noreturn void refuse_call(void)
{
    uint32_t id = current->registers.ebx >> 8 & 0xff;

    if (!may_call(current->component, id) || !components[id]->given_up)
        fault(current->component, FAULT_BAD_CAPABILITY);
    give_result(&current->registers, true, true);
    resume();
}

static inline struct component *server_for(uint32_t id, uint32_t function)
{
    struct component *server = current->component->servers[id];

    if (function >= server->function_count)
        refuse_call();
    return server;
}

/* `call` is the part of sg_info.call that says whom the call is for. */
HOT __attribute__((noinline)) static _Noreturn void invoke(struct component *server, uint32_t call)
{
    struct frame *frame = next_frame();
    const struct registers *in = &frame[-1].registers;
    struct registers *inputs = first_inputs(frame);

    inputs->ebx = in->ebx & 0xff;
    inputs->eax = in->eax;
    inputs->edx = in->edx;
    inputs->ecx = in->ecx;
    inputs->esi = in->esi;
    inputs->edi = in->edi;
    push_frame(frame, server, FRAME_CALL, call | frame[-1].component->id, server->call_entry,
               server->stack_top[info.thread]);
    if (__builtin_expect(--calls_to_tick == 0, 0))
        clock_tick();
    leave_to_new_frame();
}

__attribute__((noinline)) static _Noreturn void invoke_in_recovery(void)
{
    uint32_t word = current->registers.ebx, id = word >> 8 & 0xff;
    bool replay = word & SG_CALL_REPLAY;
    uint32_t thread = replay ? word >> 16 & 0xff : info.thread;
    struct component *server;

    if (id >= SG_MAX_COMPONENTS || thread >= info.thread_count ||
        (word >> 24 << 24) & ~(SG_CALL_REPLAY | SG_CALL_RETRY))
        fault(current->component, FAULT_BAD_CAPABILITY);
    server = server_for(id, word & 0xff);
    probe_record(replay ? PROBE_REPLAY : PROBE_RETRY, server, word & 0xff, current->registers.eax);
    invoke(server, (word & SG_CALL_REPLAY) | thread << 16);
}

HOT void kernel_invoke(void)
{
    uint32_t word = current->registers.ebx;

    if (word >= SG_MAX_COMPONENTS << 8)
        invoke_in_recovery();
    invoke(server_for(word >> 8, word & 0xff), info.thread << 16);
}

/* A booter that returns without having started the service has gone astray. */
__attribute__((noinline)) static _Noreturn void end_reboot(void)
{
    uint32_t id = current->reboot.service;

    if (components[id]->started != info.generation[id])
        fault(current->component, FAULT_BAD_RETURN);
    current--;
    resume();
}

HOT void kernel_return(void)
{
    struct frame *frame = current;

    /* A broken return path faults here, inside the server, where a reboot can mend it. */
    if (frame->registers.esp != frame->entry_esp - SG_ENTRY_PUSHED || frame->kind == FRAME_ROOT)
        fault(frame->component, FAULT_BAD_RETURN);
    if (__builtin_expect(frame->kind == FRAME_CALL, 1))
        info.completed[frame->component->id]++;
    else if (__builtin_expect(frame->kind == FRAME_REBOOT, 0))
        end_reboot();
    pop_frame(frame->registers.eax, false);
    resume();
}
