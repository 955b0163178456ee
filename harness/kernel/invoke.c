/* Threads and their invocation stacks: migration into a component and back. */
#include "hardened.h"
#include "probe.h"
#include "x86.h"

struct thread *threads, *running;
struct frame *current;
static const struct component *loaded;

_Noreturn void kernel_invoke(void);
_Noreturn void kernel_return(void);

void load_address_space(const struct component *component)
{
    loaded = component;
    __asm__ volatile("mov %0, %%cr3" : : "r"(component->root) : "memory");
}

inline void enter(struct frame *frame)
{
    if (frame->component != loaded)
        load_address_space(frame->component);
    info.call.word = frame->call;
    keep_order();
    task_state.esp0 = (uint32_t)(&frame->registers + 1);
    __asm__ volatile("mov %0, %%esp; popa; iret" : : "r"(&frame->registers) : "memory");
    __builtin_unreachable();
}

static inline void start_frame(struct frame *frame, struct component *component,
                               enum frame_kind kind, uint32_t eip, uint32_t esp)
{
    frame->component = component;
    frame->generation = info.generation[component->id];
    frame->kind = kind;
    frame->culprit = false;
    frame->ticks = 0;
    frame->entry_esp = esp;
    frame->registers.eip = eip;
    frame->registers.esp = esp;
    frame->registers.eflags = component->eflags;
    frame->registers.ebp = FIRST_EBP(esp);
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
        start_frame(root, home, FRAME_ROOT, home->header->thread_entry, home->stack_top[id]);
        root->registers.eax = declared->entry;
        root->registers.edx = declared->argument;
        root->call = home->id | id << 16;
        threads[id].top = root;
        info.priority[id] = declared->priority;
    }
    running = &threads[SG_IDLE_THREAD];
    current = running->top;
}

static inline struct frame *next_frame(void)
{
    if (current == &running->frames[MAX_FRAMES - 1])
        panic("invocation stack overflow");
    return current + 1;
}

/* Calls form no cycle, but an upcall may enter a component that its thread is already in. */
static uint32_t free_stack(const struct component *component)
{
    for (const struct frame *frame = current; frame >= running->frames; frame--) {
        if (frame->component == component && !is_stale(frame))
            return frame->registers.esp & ~3u;
    }
    return component->stack_top[info.thread];
}

void push_upcall(struct component *component, enum frame_kind kind, uint32_t what, uint32_t first,
                 uint32_t second)
{
    struct frame *frame = next_frame();
    struct sg_inbox *inbox = inbox_of(component);

    start_frame(frame, component, kind, component->header->upcall_entry, free_stack(component));
    frame->call = current->component->id | info.thread << 16;
    frame->registers.eax = also_to(inbox, SG_INBOX_EAX, what);
    frame->registers.edx = also_to(inbox, SG_INBOX_EDX, first);
    frame->registers.ecx = also_to(inbox, SG_INBOX_ECX, second);
    frame->registers.ebx = frame->registers.esi = frame->registers.edi = 0;
    keep_order();
    current = frame;
}

inline void pop_frame(uint32_t result, bool faulted)
{
    struct registers *caller = &current[-1].registers;

    if (current->kind != FRAME_INTERRUPT) {
        struct sg_inbox *inbox = inbox_of(current[-1].component);

        caller->eax = also_to(inbox, SG_INBOX_EAX, result);
        caller->eflags = (caller->eflags & ~EFLAGS_CARRY) | also_to(inbox, SG_INBOX_EDX, faulted);
    }
    keep_order();
    current--;
}

inline void resume(void)
{
    /* A call that a reboot cut short ends here, whenever its thread next runs. */
    while (__builtin_expect(is_stale(current), 0)) {
        if (current->generation == DOOMED)
            fault(current->component, FAULT_SPIN);
        pop_frame(current->culprit, true);
    }
    if (info.pending)
        deliver_interrupt();
    enter(current);
}

static uint32_t recovery_call(const struct component *server, uint32_t word)
{
    bool replay = word & SG_CALL_REPLAY;
    uint32_t thread = replay ? word >> 16 & 0xff : info.thread;

    if (thread >= info.thread_count || (word >> 24 << 24) & ~(SG_CALL_REPLAY | SG_CALL_RETRY))
        fault(current->component, FAULT_BAD_CAPABILITY);
    probe_record(replay ? PROBE_REPLAY : PROBE_RETRY, server, word & 0xff, current->registers.eax);
    return (word & SG_CALL_REPLAY) | thread << 16;
}

void kernel_invoke(void)
{
    const struct registers *in = &current->registers;
    struct component *client = current->component, *server;
    uint32_t word = in->ebx, function = word & 0xff, id = word >> 8 & 0xff;
    struct frame *frame = next_frame();
    struct sg_inbox *inbox;

    if (!may_call(client, id) || function >= components[id]->function_count)
        fault(client, FAULT_BAD_CAPABILITY);
    server = components[id];
    frame->call = client->id | (word >> 16 ? recovery_call(server, word) : info.thread << 16);
    start_frame(frame, server, FRAME_CALL, server->call_entry, server->stack_top[info.thread]);
    inbox = inbox_of(server);
    frame->registers.ebx = also_to(inbox, SG_INBOX_FUNCTION, function);
    frame->registers.eax = also_to(inbox, SG_INBOX_EAX, in->eax);
    frame->registers.edx = also_to(inbox, SG_INBOX_EDX, in->edx);
    frame->registers.ecx = also_to(inbox, SG_INBOX_ECX, in->ecx);
    frame->registers.esi = also_to(inbox, SG_INBOX_ESI, in->esi);
    frame->registers.edi = also_to(inbox, SG_INBOX_EDI, in->edi);
    keep_order();
    current = frame;
    if (--calls_to_tick == 0)
        clock_tick();
    enter(frame);
}

void kernel_return(void)
{
    struct frame *frame = current;

    /* A broken return path faults here, inside the server, where a reboot can mend it. */
    if (frame->registers.esp != frame->entry_esp - SG_ENTRY_PUSHED || frame->kind == FRAME_ROOT)
        fault(frame->component, FAULT_BAD_RETURN);
    if (frame->kind == FRAME_CALL)
        info.completed[frame->component->id]++;
    pop_frame(frame->registers.eax, false);
    resume();
}
