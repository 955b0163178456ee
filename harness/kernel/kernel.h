/*
 * The kernel: page tables, capabilities, threads, invocation stacks, interrupts, fault vectoring.
 * It runs with interrupts off on one stack, and keeps nothing there between entries.
 */
#ifndef KERNEL_H
#define KERNEL_H

#include "config.h"

/* GCC takes a function that never returns for a rare one, and would make it small and slow. */
#define HOT __attribute__((hot))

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
    const volatile uint32_t *due;
    bool atomic; /* as in `config` */
    uint32_t stack_top[SG_MAX_THREADS];
    struct component
        *servers[SG_MAX_COMPONENTS]; /* by number; one with no functions if it may not call it */
    struct sg_shared_pages *shared_pages; /* only of a hardened service */
    uint32_t started;                     /* the generation in which it was last initialised */
    bool given_up;                        /* a service that could not be rebooted */
};

/* The last two come between two instructions of the frame below, and give it no result. */
enum frame_kind { FRAME_ROOT, FRAME_CALL, FRAME_UPCALL, FRAME_INTERRUPT, FRAME_REBOOT };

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
    bool culprit; /* its component faulted while serving it */
    union {
        uint16_t ticks; /* in a service: used since the thread last blocked */
        struct {
            uint8_t service, attempt;
        } reboot;
    };
    bool is_last; /* of its thread's frames */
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
    FAULT_PASSES_DIFFER,
};

extern struct sg_info info;
extern struct component *components[SG_MAX_COMPONENTS];
extern struct thread *threads, *running;
extern struct frame *current;
extern const struct component *loaded; /* whose address space is in cr3 */

static inline bool is_stale(const struct frame *frame)
{
    return frame->generation != info.generation[frame->component->id];
}

static inline bool may_call(const struct component *client, uint32_t server)
{
    return server < SG_MAX_COMPONENTS && (client->capabilities >> server & 1);
}

static inline bool is_preemptible(void)
{
    for (const struct frame *frame = current;; frame--) {
        if (frame->component->atomic || frame->component->held[info.thread])
            return false;
        if (frame->kind != FRAME_CALL)
            return frame->kind == FRAME_ROOT;
    }
}

/* boot.c, cpu.c */
struct task_state;
void cpu_init(void);
void describe_task(uint32_t selector,
                   const struct task_state *state); /* as one that is not running */
void set_task_gate(uint32_t vector, uint32_t selector);
void set_kernel_gate(uint32_t vector, const void *handler);
bool enable_no_execute(void); /* false on a processor without it */
void print(const char *text);
_Noreturn void panic(const char *why);

/* trap.c */
_Noreturn void kernel_trap(uint32_t vector, uint32_t cs);
void wait_for_interrupt(void);

/* memory.c */
extern char *memory_end;
void *allocate(uint32_t bytes); /* whole zeroed pages, never freed */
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
void restore_text(const struct component *service, uint32_t offset); /* one page of it */

/* invoke.c */
void threads_init(void);
void load_address_space(const struct component *component);
/* leave_to_new_frame() must follow. */
struct frame *push_upcall(struct component *component, enum frame_kind kind, uint32_t what,
                          uint32_t first, uint32_t second);
void pop_frame(uint32_t result, bool faulted);
_Noreturn void enter(void); /* the current frame, exactly as it stands */
_Noreturn void
resume(void); /* after a system call, and any unwinding and interrupts that are due */

/* clock.c */
extern uint32_t calls_to_tick;
extern uint32_t idle_ticks; /* with nothing to wait for, since another thread last ran */
void clock_init(void);
void clock_tick(void);
_Noreturn void clock_hardware_tick(void);
void raise_interrupt(uint32_t source);
_Noreturn void deliver_interrupt(void);
void forget_handler(const struct component *component);
_Noreturn void preempt(void); /* after a hardware interrupt */
uint32_t sys_set_alarm(uint32_t tick, uint32_t unused);
uint32_t sys_idle(uint32_t latest, uint32_t watched);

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
