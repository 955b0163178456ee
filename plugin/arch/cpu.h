/*
 * The guest's processor. All that differs between architectures is in this folder: arm.c, riscv.c
 * and x86.c each fill in a `struct architecture`, and the other folders ask only that.
 */
#ifndef CPU_H
#define CPU_H

#include "qemu/api.h"

/* What an instruction does, as far as the plugin needs to know. */
enum trait {
    WRITES_PORT = 1 << 0,
    READS_PORT = 1 << 1,
    /* It can be followed by itself: a jump or a return, or a repeated instruction that only reads.
     */
    MAY_REPEAT = 1 << 2,
    /* It can be followed by itself, but only once it has made a store. */
    REPEATS_AFTER_STORE = 1 << 3,
    /* It calls the handler of a fault on purpose. Its second byte is the fault's number. */
    CALLS_FAULT_HANDLER = 1 << 4,
    MAY_SET_BREAKPOINT = 1 << 5,
    /* It loads the upper half of an address into the stack pointer, and the next adds the rest. */
    HALF_LOADS_STACK_POINTER = 1 << 6,
    /* It drops entries of the TLB or returns from an exception, so a page may now be elsewhere. */
    MAY_REMAP = 1 << 7,
    MAY_SWITCH_PAGE_TABLE = 1 << 8,
    /* If it changes the stack pointer, it has gone to another stack and has made no frame. */
    MAY_CHOOSE_STACK = 1 << 9,
};

/* What the processor does when it runs through memory that holds only zeros. */
enum zeros {
    ZEROS_FAULT,
    ZEROS_DO_NOTHING, /* after the first */
    ZEROS_ADD,        /* each adds a register to the same byte of memory */
};

/* What the processor did of its own accord, when the stack pointer last changed. */
struct stack_change {
    bool is_switch;                   /* another of its stack pointers is now in use */
    uint64_t frame_top, frame_bottom; /* of an exception's frame on either stack. Equal if none */
};

struct architecture {
    /* Registers go by their numbers in the GDB stub. The program counter follows the general ones.
     */
    register_reader *read_register;
    register_writer *write_register;
    int pc, stack_pointer, first_argument;
    unsigned register_bytes;
    /* Where each of those is in QEMU's structure for the processor. */
    size_t register_at[MAX_CORE_REGISTERS];

    /*
     * Offsets in QEMU's structure for the processor, of a 32-bit and of a 64-bit program counter.
     * A 64-bit Arm has both. Both are 0 where QEMU does not keep the counter up to date.
     */
    size_t narrow_pc_at, wide_pc_at;
    /* The offset of the number of the exception that the processor is to take. */
    size_t exception_at;
    /* QEMU's description of that structure for snapshots. */
    const void *migration;

    /* One of the InstructionSetName values of src/qemu/architectures.ts: how it decodes now. */
    const char *(*instruction_set)(void *cpu);
    unsigned (*traits_of)(const uint8_t *bytes, size_t length);
    /* A store into the block that is running makes QEMU begin that instruction again. */
    bool restarts_stores;

    /* Call it at every change of the stack pointer. NULL where there is only one stack pointer. */
    struct stack_change (*follow_stack)(void *cpu, uint64_t from, uint64_t to);

    /* QEMU's function that enters an exception's handler. */
    exception_taker *take_exception;
    /* Sets of QEMU's numbers for exceptions. */
    uint64_t faults, bad_accesses, semihosting_calls;
    /*
     * Where any exception can turn into a fault as it is taken: the number of the fault whose
     * handler is running, or 0. NULL where `faults` is enough.
     */
    unsigned (*fault_being_handled)(void *cpu);
    /* A chain of exceptions can push frames until the stack runs out, and end in that way. */
    bool exceptions_use_up_stack;
    /* QEMU aborts when a fault cannot be handled. */
    bool locks_up;
    unsigned (*semihosting_call_bytes)(void *cpu);
    /* Whether only the low halves of the registers count now. NULL where they all always do. */
    bool (*runs_32_bit_code)(void *cpu);

    /* All the bytes of such a page have the same rights. */
    uint64_t smallest_page;
    /* QEMU's function that translates a debugger's addresses, in one of its two forms, or in none.
     */
    page_translator *page_translator;
    debug_translator *debug_translator;
    /*
     * The same, but it ignores the MPU and the page's rights, and changes no page table. It is
     * given the start of a page, and gives NOT_MAPPED if there is none. It may fill in a
     * MemTxAttrs.
     */
    page_translator *translate;
    bool has_secure_state;

    enum zeros zeros;
    /*
     * For an address that is not in RAM or ROM: how many bytes from there on surely read as zeros,
     * ignore writes and have the same rights. It may say 0 rather than fewer than `wanted`.
     */
    uint64_t (*empty_bytes)(void *cpu, uint64_t address, uint64_t wanted);
    /* For ZEROS_ADD: the least distance from `from` up to an address that may be the same byte as
     * `to`. */
    uint64_t (*distance_to_alias)(void *cpu, uint64_t from, uint64_t to);
};

#pragma GCC visibility push(hidden)

/* That of the first processor, once the machine is ready. */
extern struct architecture arch;
void find_architecture(void);

uint64_t read_register(void *cpu, int number);
void write_register(void *cpu, int number, uint64_t value);

static inline int *exception_of(void *cpu)
{
    return (int *)((char *)cpu + arch.exception_at);
}

/* physical.c */

#define NOT_MAPPED UINT64_MAX
/* The runner cuts the target's memory into pages of this size. */
#define PAGE_BYTES 4096

/* Makes all of a debugger's accesses go by this function. */
void replace_debugger_translation(page_translator *);

/* By the page table that is loaded now. */
uint64_t physical_address(void *cpu, uint64_t address);

struct physical_place {
    bool is_memory;      /* RAM, ROM or flash, and not a device or a hole */
    uint8_t *host;       /* in QEMU's memory. NULL unless it is memory, and while that is watched */
    uint64_t bytes;      /* how many follow in one piece, of those that were asked for */
    uint32_t attributes; /* of an access that the board's security controllers let through */
};

/* What is at a physical address. It touches no device. */
struct physical_place find_physical(uint64_t address, uint64_t bytes);

/* If memory is there, makes a MemTxAttrs that of an access which reaches it. */
void choose_security_state(uint64_t physical, void *attributes);

/* The rest is for this folder. Each gives false unless the processor is of its kind. */
bool describe_arm(void *cpu);
bool describe_riscv(void *cpu);
bool describe_x86(void *cpu);

/* For describe_arm(), once it has described an AArch64 processor. */
void follow_aarch32_state(void *cpu, size_t pstate_at);

/* Calls QEMU's own function, in whichever form it has. */
uint64_t translate_as_qemu(void *cpu, uint64_t page, void *attributes);

#define BIT(number) (1ull << (number))

const struct byte_array *register_value(register_reader *, void *cpu, int number);

/*
 * The offset of a register, which lies `after` bytes into the field of this name. It ends QEMU
 * unless a change there shows in the register.
 */
size_t find_register(const char *field, ptrdiff_t after, register_reader *, int number);

/* Fills in `register_at` for the first `count` registers, which the field of this name holds. */
void find_general_registers(const char *field, int count);

/* Where RISC-V's page tables lead. It is not valid where they map nothing. */
struct riscv_leaf {
    bool is_valid, is_readable; /* the second is false if a table is not in plain memory */
    uint8_t *host;
    uint64_t entry, physical;
};
/* `memory_at` gives where a physical address is in QEMU's memory, or NULL. */
struct riscv_leaf riscv_walk(uint64_t satp, uint64_t address, uint8_t *(*memory_at)(uint64_t));

/* What the monitor prints for `info registers`. */
const char *describe_registers(void *cpu);

#pragma GCC visibility pop

#endif
