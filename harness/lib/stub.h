/* The bundled guest's port (see sg_port.h): the runtime under stubs, generated or written by hand.
 */
#ifndef SG_STUB_H
#define SG_STUB_H

#include "sg.h"

#define SG_HAS_BLOCKING
#define SG_HAS_DATA
#define SG_HAS_SHARED

/* How often in a row a call that crashes its server is made again, before it gives -SG_EFAILED. */
#define SG_RETRY_LIMIT 8

/* Once in each file that calls an interface. The linker binds both names to its server. */
#define SG_USES(interface)                                                                         \
    extern const char sg_capability_##interface[];                                                 \
    extern const volatile uint32_t sg_generation_##interface

/* The call word of function number `function`. Add SG_CALL_RETRY or SG_REPLAY_FOR() to it. */
#define SG_CALL(interface, function) ((uint32_t)sg_capability_##interface + (function))
#define SG_REPLAY_FOR(thread) (SG_CALL_REPLAY | (uint32_t)(thread) << 16)
#define SG_SERVER(interface) ((uint32_t)sg_capability_##interface >> 8)

/* Never 0, and different after each of the server's faults. */
#define SG_GENERATION(interface) sg_generation_##interface

struct sg_reply {
    int32_t value;
    bool faulted; /* the server crashed, and has been rebooted; see sg_may_retry() for `value` */
};

/*
 * After a faulted reply. Its value says whether the server crashed in this very call. If not, the
 * call was blocked and did no harm, so a long wait outlasts any number of other threads' faults.
 */
static inline bool sg_may_retry(uint32_t *failures, struct sg_reply reply)
{
    *failures = reply.value ? *failures + 1 : 0;
    return *failures <= SG_RETRY_LIMIT;
}

/* In a hardened service a trap is a sync point of the two copies, which reports a fault in edx. */
#ifdef SG_HARDENED
#define SG_INVOKE_ASM(count, ...)                                                                  \
    __asm__ volatile("call sg_meet_invoke_" #count                                                 \
                     : "=a"(reply.value), "=d"(reply.faulted)                                      \
                     : __VA_ARGS__                                                                 \
                     : "memory")
#else
#define SG_INVOKE_ASM(count, ...)                                                                  \
    __asm__ volatile("int %[vector]"                                                               \
                     : "=a"(reply.value), "=@ccc"(reply.faulted)                                   \
                     : [vector] "i"(SG_VECTOR_BASE + SG_SYS_INVOKE), __VA_ARGS__                   \
                     : "memory")
#endif

/* Migrates this thread into a server with the first `count` words, a constant up to 5. */
__attribute__((always_inline)) static inline struct sg_reply
sg_invoke(uint32_t call, int count, uint32_t a, uint32_t b, uint32_t c, uint32_t d, uint32_t e)
{
    struct sg_reply reply;

    if (count == 0)
        SG_INVOKE_ASM(0, "b"(call));
    else if (count == 1)
        SG_INVOKE_ASM(1, "b"(call), "a"(a));
    else if (count == 2)
        SG_INVOKE_ASM(2, "b"(call), "a"(a), "d"(b));
    else if (count == 3)
        SG_INVOKE_ASM(3, "b"(call), "a"(a), "d"(b), "c"(c));
    else if (count == 4)
        SG_INVOKE_ASM(4, "b"(call), "a"(a), "d"(b), "c"(c), "S"(d));
    else
        SG_INVOKE_ASM(5, "b"(call), "a"(a), "d"(b), "c"(c), "S"(d), "D"(e));
    return reply;
}

/*
 * A server stub defines an `sg_function` for each of the interface's functions, and lists them, by
 * function number, in one `SG_FUNCTIONS = {...};`.
 */
#define SG_ENTRY __attribute__((regparm(3)))
typedef SG_ENTRY int32_t sg_function(uint32_t, uint32_t, uint32_t, uint32_t, uint32_t);
/* Left to itself GCC aligns a table of eight or more to 32 bytes, and padding would renumber it. */
#define SG_FUNCTIONS                                                                               \
    __attribute__((section(".functions"), used, aligned(4))) sg_function *const sg_functions[]

#define sg_is_replay() (sg_info.call.word & SG_CALL_REPLAY)

/* A server stub may define this. It runs after a micro-reboot, before component_init(). */
void sg_rebooted(void);

/*
 * Between these the thread is not preempted, so a call and its tracking are one step to other
 * threads. It may still block inside a server. They do not nest; an upcall needs neither.
 */
extern volatile uint8_t sg_held[SG_MAX_THREADS];

static inline void sg_hold(void)
{
    sg_held[sg_thread()] = 1;
    __asm__ volatile("" ::: "memory");
}

__attribute__((noinline, unused)) static int32_t sg_yield_with(int32_t result)
{
    (void)sg_syscall(SG_SYS_YIELD, 0, 0);
    return result;
}

/* `return sg_release_with(result);` keeps the rare system call, and its registers, out of line. */
__attribute__((always_inline)) static inline int32_t sg_release_with(int32_t result)
{
    __asm__ volatile("" ::: "memory");
    sg_held[sg_thread()] = 0;
    return sg_unlikely(sg_info.pending) ? sg_yield_with(result) : result;
}

static inline void sg_release(void)
{
    (void)sg_release_with(0);
}

/*
 * Arguments that do not fit in registers. Each client thread has a request page, which servers can
 * only read, and a reply page; the buffer manager maps them in a server on first use.
 */
#define SG_BUFFER_BYTES SG_PAGE_SIZE

struct sg_buffers {
    _Alignas(8) uint8_t request[SG_BUFFER_BYTES];
    _Alignas(8) uint8_t reply[SG_BUFFER_BYTES];
};

#define SG_BUFFER_STRIDE (4 * SG_PAGE_SIZE) /* the rest is a guard */

static inline struct sg_buffers *sg_buffers_of(uint32_t component)
{
    uint32_t slot = component * SG_MAX_THREADS + sg_thread();

    return (struct sg_buffers *)(SG_BUFFERS_BASE + slot * SG_BUFFER_STRIDE);
}

extern uint32_t sg_buffers_shared[SG_MAX_THREADS];
void sg_share_buffers(uint32_t server);

static inline struct sg_buffers *sg_client_buffers(uint32_t server)
{
    if (sg_unlikely(!(sg_buffers_shared[sg_thread()] >> server & 1)))
        sg_share_buffers(server);
    return sg_buffers_of(sg_self());
}

static inline struct sg_buffers *sg_server_buffers(void)
{
    return sg_buffers_of(sg_caller());
}

/* Micro-reboots a server whose call has just returned, and undoes that call's stored writes. */
static inline void sg_accuse(uint32_t server)
{
    (void)sg_syscall(SG_SYS_ACCUSE, server, 0);
}

/* T0: wakes the threads that were blocked in this service when it crashed. */
void sg_wake_blocked(void);

/*
 * G0: `static SG_LEDGER(name) struct table table;` puts one zeroed variable in the storage
 * component's memory. Every client of the interface sees the same one; its server cannot.
 */
#define SG_LEDGER(interface) __attribute__((section(".bss.ledger." #interface)))

/* What the runtime may ask of a client stub, other than by a call of its interface. */
enum sg_hook_kind {
    SG_HOOK_REBUILD, /* another client of the server wants something rebuilt: see sg_upcall() */
    SG_HOOK_WATCH,   /* held threads sleep. Gives the tick at which to ask again, or 0 */
    SG_HOOK_RELEASE, /* this component has been rebooted, and has forgotten its descriptors */
};

struct sg_hook {
    enum sg_hook_kind kind;
    const char *capability;
    int32_t (*run)(uint32_t argument);
};

/* The linker keeps a hook only if it keeps a function that says SG_NEEDS_HOOK(), which is free. */
#define SG_HOOK(kind, interface, function)                                                         \
    __attribute__((section(".hooks." #function), used,                                             \
                   aligned(4))) static const struct sg_hook function##_hook = {                    \
        kind, sg_capability_##interface, function}
#define SG_NEEDS_HOOK(function) __asm__ volatile(".reloc ., R_386_NONE, " #function "_hook")

/*
 * The thread's next call has reason to block until this tick, and no longer. While the kernel's
 * alarm is set for no later, no wakeup can have been lost, so no hook need watch the call.
 */
extern volatile uint32_t sg_due[SG_MAX_THREADS];
#define SG_EXPECT_WAKEUP(tick) (sg_due[sg_thread()] = (tick))

/* The earlier of two ticks, where 0 means never. */
static inline uint32_t sg_earlier(uint32_t a, uint32_t b)
{
    return a - 1 < b - 1 ? a : b;
}

/*
 * The call that another thread is making into `server`. Word 0 is its call word, or 0 for none, and
 * words 1 to 5 are its arguments. Of another client's call there is only SG_ANOTHERS_CALL to see.
 */
static inline uint32_t sg_call_inside(uint32_t server, uint32_t thread, uint32_t word)
{
    return (uint32_t)sg_syscall(SG_SYS_CALL_INSIDE, thread | server << 8, word);
}

/* Whether any other thread is inside the server. */
bool sg_has_waiters(uint32_t server);

/* The number of the function in which one of this component's calls is blocked, or -1. */
int32_t sg_blocked_in(uint32_t server, uint32_t thread);

/*
 * For a watch hook that has found a call asleep with no reason to be. Reboots the server, unless an
 * interrupt that may end the wait is still to be served. Gives the tick at which to look again.
 */
int32_t sg_end_wait(uint32_t server);

/* Eager recovery: has each other client of the server rebuild all of its descriptors. */
bool sg_recover_other_clients(uint32_t server);

/* Micro-reboots a sound server, which drops every descriptor that no client's records name. */
static inline void sg_restart(uint32_t server)
{
    (void)sg_syscall(SG_SYS_RESTART, server, 0);
}

/*
 * U0: runs `sg_rebuilders[server](argument)` in `component`, another client of that server, or else
 * its SG_HOOK_REBUILD for that server. With neither, the value is -SG_ENOENT.
 */
typedef int32_t sg_rebuilder(uint32_t argument);
extern sg_rebuilder *sg_rebuilders[SG_MAX_COMPONENTS];

static inline struct sg_reply sg_upcall(uint32_t component, uint32_t server, uint32_t argument)
{
    struct sg_reply reply;

#ifdef SG_HARDENED
    __asm__ volatile("call sg_meet_upcall"
                     : "=a"(reply.value), "=d"(reply.faulted)
                     : "a"(component), "d"(server), "c"(argument)
                     : "memory");
#else
    __asm__ volatile("int %[vector]"
                     : "=a"(reply.value), "=@ccc"(reply.faulted)
                     : [vector] "i"(SG_VECTOR_BASE + SG_SYS_UPCALL), "a"(component), "d"(server),
                       "c"(argument)
                     : "memory");
#endif
    return reply;
}

/*
 * G1: sparse byte strings that the storage component keeps for this service, by key. A key never
 * written is empty, and holes read as zeros. Each gives a count of bytes or a negative error; a
 * read stops at the size. What a call writes lasts only if that call returns: the server stub's
 * sg_rebooted() calls sg_resource_rollback(). A write of over STORAGE_MAX_TRANSFER bytes goes in
 * pieces, so one that fails may be partly done.
 */
int32_t sg_resource_write(uint32_t key, uint32_t offset, const void *data, uint32_t bytes);
int32_t sg_resource_read(uint32_t key, uint32_t offset, void *data, uint32_t bytes);
int32_t sg_resource_size(uint32_t key);
int32_t sg_resource_truncate(uint32_t key, uint32_t size); /* gives 0; may also lengthen */
void sg_resource_rollback(void);

#endif
