/*
 * How a part of the plugin hooks into the guest's execution.
 *
 * Every .c file outside standalone/ is built in. A file that says `MODULE(name, .hook = function)`
 * has its hooks called, in the order that module-order.h gives. Every hook is optional.
 * events/markers.c is a short example.
 */
#ifndef MODULE_H
#define MODULE_H

#include "arch/cpu.h"
#include "core/module-order.h"

/* A translated instruction. It stays valid until QEMU discards all translated code. */
struct instruction {
    uint64_t pc;
    uint8_t length, bytes[MAX_INSTRUCTION_BYTES];
    uint16_t traits; /* of arch/cpu.h */
    void *host;      /* where its bytes are in QEMU's memory; undefined outside RAM and ROM */
    uint32_t number; /* for the trace: 0 until it is first traced */
    uint32_t watchers, load_watchers, store_watchers; /* a bit for each module */
};

/* What QEMU translates and runs in one go. An exception or a device access may cut it short. */
struct block {
    struct block *older;
    uint32_t count;
    uint32_t watchers;
    struct {
        uint64_t offset, mask, value;
    } place; /* see mirrors.c */
    struct instruction instruction[];
};

/* A load or store by an instruction. Exception entry, page-table walks and DMA make none. */
struct access {
    const struct instruction *instruction;
    uint64_t address;    /* virtual */
    uint32_t size, info; /* `info` is for qemu_plugin_get_hwaddr */
    bool store;
};

enum watch {
    /* Call `check` and `execute`. Its block then runs one instruction at a time, which is slow. */
    WATCH_INSTRUCTION = 1,
    WATCH_LOADS = 2,
    WATCH_STORES = 4,
};

struct module {
    /* QEMU has loaded the plugin, and has no machine yet. False makes QEMU exit. */
    bool (*install)(void);

    /* The board and its devices exist. Nothing has run yet, and no snapshot has been loaded. */
    void (*machine_ready)(void);

    /* Gives the `watch` bits that the module wants. Code is translated anew when `mode` gains a
     * bit. */
    unsigned (*translate)(const struct instruction *);

    /*
     * A watched instruction is next. Gives the STOP_ bits for which to stop before it, or 0. It is
     * called once for each execution, before any stop there, and so before a fault made there.
     */
    uint64_t (*check)(const struct instruction *);

    /* A watched instruction now runs, with any fault made. `steps` does not count it yet. */
    void (*execute)(struct instruction *);

    /* Under MODE_TRACE, where every block is one instruction: it now runs. */
    void (*enter_block)(const struct block *);

    /* A watched access has just been made. `steps` counts its instruction. */
    void (*access)(const struct access *);

    /* The last instruction may have written to a device. Gives STOP_ bits, as `check` does. */
    uint64_t (*wrote_device)(void);

    /* A block is about to run on another processor than the last one did. */
    void (*changed_processor)(const struct block *);

    /* The runner has let the guest go on, or is about to hear that it has stopped. */
    void (*resumed)(void);
    void (*stopped)(void);

    /*
     * An engine has restored the machine and the state fields. Whatever the module keeps
     * elsewhere, as in a file, must now be made to agree with them.
     */
    void (*restored)(void);
};

#pragma GCC visibility push(hidden)

#define MODULE_INDEX(name) MODULE_##name,
enum { MODULES(MODULE_INDEX) MODULE_COUNT };
_Static_assert(MODULE_COUNT <= 32, "an instruction has a 32-bit mask of the modules that watch it");

extern struct module modules[MODULE_COUNT];

/* Defines a module's hooks. It fails to compile unless module-order.h lists the name. */
#define MODULE(name, ...)                                                                          \
    const struct module name##_module = {__VA_ARGS__};                                             \
    _Static_assert(MODULE_##name >= 0, "module-order.h lists every module")

#define EACH_MODULE(module, hook)                                                                  \
    for (const struct module *module = modules; module < modules + MODULE_COUNT; module++)         \
        if (module->hook)

/*
 * The fields that the runner reads and writes while the guest is stopped. They are defined, with
 * every constant and record that both sides use, in src/qemu/plugin/protocol.ts and constants.ts.
 */
extern struct shared shared;

/* The fields that are part of the guest's state, which every engine saves and restores. */
#define STATE_FIELDS ((char *)&shared + SAVED_START)
#define STATE_BYTES (SAVED_END - SAVED_START)

extern void *processor; /* QEMU's CPUState, of the latest block; at first, of processor 0 */

/*
 * Stops the guest before the next block. That is the next instruction after a device access or a
 * watched instruction. Otherwise it may be some instructions later, so note `steps` if it matters.
 */
void request_stop(uint64_t why);

/*
 * Stops the guest as soon as QEMU is between instructions, even if it can fetch no further one. For
 * code that QEMU calls on the processor's thread, such as an exception's entry or a device's
 * handler.
 */
void stop_guest(uint64_t why);

/*
 * For `execute` only. Leaves the instruction unexecuted, and calls `work` with QEMU's big lock held
 * and the registers in place, so that it may read and change the machine. The guest's clock stands
 * still meanwhile. To stand in for the instruction, `work` moves the program counter and adds 1 to
 * `steps`. If it does not, `execute` is called again.
 */
_Noreturn void pause_guest(void (*work)(void));

/*
 * For `machine_ready`. Gives zeroed memory that every engine saves, restores and compares as it
 * does the guest's RAM. Only the pages in use cost anything. Report each write with the second
 * function.
 */
void *state_memory(const char *name, uint64_t bytes);
void state_memory_written(void *start, uint64_t bytes);

/*
 * For `wrote_device`. Calls `work` as `pause_guest` does, before the next instruction is checked.
 * An interrupt that it raises is taken at once.
 */
void pause_before_block(void (*work)(void));

/* Addresses are virtual. False if some of the bytes are not mapped. */
bool read_guest(void *cpu, uint64_t address, void *into, uint64_t bytes);
bool write_guest(void *cpu, uint64_t address, const void *from, uint64_t bytes);

/* The value of `name=value` among the plugin's arguments, or NULL. */
const char *plugin_argument(const char *name);

/* Opens the runner's `plugin.file(name)`. Gives -1 if there is none. */
int open_runner_file(const char *name, int flags);

#pragma GCC visibility pop

#endif
