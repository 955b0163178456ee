/*
 * The kernel: page tables, capabilities, threads, invocation stacks, interrupts, fault vectoring.
 * It runs with interrupts off on one stack, and keeps nothing there between entries.
 */
#ifndef KERNEL_H
#define KERNEL_H

#include "config.h"

/* As `pusha` and the processor lay them down. */
struct registers {
    uint32_t edi, esi, ebp;
    uint32_t by_system_call; /* `pusha` puts esp here, and the gates of other traps clear it */
    uint32_t ebx, edx, ecx, eax;
    uint32_t eip, cs, eflags, esp, ss;
};

struct component {
    _Alignas(32) uint64_t root[4]; /* what cr3 points to */
    uint32_t id;
    uint32_t capabilities;
    uint64_t *directory; /* of the low 2 GiB */
    uint32_t function_count, call_entry;
    uint32_t eflags; /* for new frames */
    uint32_t fuse;   /* instructions left before a crash that the workload asked for */
    const struct component_config *config;
    const struct sg_header *header;
    const volatile uint8_t *held;
    uint32_t stack_top[SG_MAX_THREADS];
    struct sg_inbox *inbox; /* see hardened.h */
};

enum frame_kind { FRAME_ROOT, FRAME_CALL, FRAME_UPCALL, FRAME_INTERRUPT };

/* Around each entry and exit esp points at a frame. An NMI then pushes three words before it. */
typedef uint32_t nmi_room[3];

/* One level of a thread's invocation stack. The processor saves straight into `registers`. */
struct frame {
    struct registers registers;
    struct component *component;
    uint32_t generation; /* the frame is stale once its component's differs */
    uint32_t call;       /* for sg_info.call */
    uint32_t entry_esp;
    uint8_t kind;
    bool culprit;   /* its component faulted while serving it */
    uint16_t ticks; /* used since the thread last blocked */
    nmi_room before_next_frame;
};

#define MAX_FRAMES 20

struct thread {
    struct frame *top; /* while it is not running */
    nmi_room before_first_frame;
    struct frame frames[MAX_FRAMES];
};

/* Below 32 a cause is the processor's exception number. */
enum fault_cause {
    FAULT_BAD_SYSCALL = 32,
    FAULT_BAD_CAPABILITY,
    FAULT_BAD_RETURN,
    FAULT_SPIN,
    FAULT_ACCUSED,
    FAULT_REQUESTED,
    FAULT_COPIES_DIFFER,
    FAULT_KERNEL_EXCEPTION,
};

extern struct sg_info info;
extern struct component *components[SG_MAX_COMPONENTS];
extern struct thread *threads, *running;
extern struct frame *current;

static inline bool is_stale(const struct frame *frame)
{
    return frame->generation != info.generation[frame->component->id];
}

static inline bool may_call(const struct component *client, uint32_t server)
{
    return server < SG_MAX_COMPONENTS && (client->capabilities >> server & 1);
}

/* boot.c, cpu.c */
struct task_state;
void cpu_init(void);
void describe_task(uint32_t selector,
                   const struct task_state *state); /* as one that is not running */
void set_task_gate(uint32_t vector, uint32_t selector);
void set_kernel_gate(uint32_t vector, const void *handler);
void print(const char *text);
_Noreturn void panic(const char *why);

/* memory.c */
void *allocate(uint32_t bytes); /* whole zeroed pages, never freed */
uint32_t memory_end(void);
void paging_init(void);
void new_address_space(struct component *component);
void share_region(const struct component *owner, struct component *to); /* text, data and stacks */
void map_text(struct component *component, uint32_t address, uint32_t physical);
void map_page(struct component *component, uint32_t address, uint32_t physical, bool writable);
void unmap_page(struct component *component, uint32_t address);
uint32_t physical_address(const struct component *component, uint32_t address); /* or 0 */
uint32_t share_page(struct component *owner, struct component *to, uint32_t address, bool writable);

/* frames.c */
void frames_init(void);
void frames_rollback(const struct component *manager);
uint32_t sys_map(uint32_t name, uint32_t frame);
uint32_t sys_unmap(uint32_t name, uint32_t unused);
uint32_t sys_frame_at(uint32_t name, uint32_t unused);
uint32_t sys_frame_users(uint32_t frame, uint32_t unused);
uint32_t sys_share(uint32_t name, uint32_t writable);

/* device.c */
void device_init(void);

/* load.c */
void load_components(void);

/* invoke.c */
void threads_init(void);
void load_address_space(const struct component *component);
void push_upcall(struct component *component, enum frame_kind kind, uint32_t what, uint32_t first,
                 uint32_t second);
void pop_frame(uint32_t result, bool faulted);
_Noreturn void enter(struct frame *frame); /* exactly as it stands */
_Noreturn void resume(void);               /* after any unwinding and interrupts that are due */

/* clock.c */
extern uint32_t calls_to_tick;
extern uint32_t idle_ticks; /* with nothing to wait for, since another thread last ran */
void clock_init(void);
void clock_tick(void);
_Noreturn void clock_hardware_tick(void);
void raise_interrupt(uint32_t source);
void deliver_interrupt(void);
uint32_t sys_set_alarm(uint32_t tick, uint32_t unused);
uint32_t sys_idle(uint32_t latest, uint32_t unused);

/* fault.c */
#define DOOMED 0 /* as a frame's generation: fault when it is next entered */
extern bool watchdog_excused;
void watchdog_tick(void);
_Noreturn void fault(struct component *component, enum fault_cause cause);

static inline void require(bool valid_argument)
{
    if (!valid_argument)
        fault(current->component, FAULT_BAD_SYSCALL);
}

void *memcpy(void *to, const void *from, size_t bytes);
void *memset(void *to, int value, size_t bytes);

#endif
