/*
 * Arm's and RISC-V's semihosting, served here instead of by QEMU. So no call reaches the host, all
 * that the calls change is restored with the machine, and time is the guest's own.
 */
#include "io/semihosting.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/module.h"
#include "events/events.h"
#include "io/consoles.h"
#include "io/guest-files.h"

enum call {
    SYS_OPEN = 0x01,
    SYS_CLOSE,
    SYS_WRITEC,
    SYS_WRITE0,
    SYS_WRITE,
    SYS_READ,
    SYS_READC,
    SYS_ISERROR,
    SYS_ISTTY,
    SYS_SEEK,
    SYS_FLEN = 0x0c,
    SYS_TMPNAM,
    SYS_REMOVE,
    SYS_RENAME,
    SYS_CLOCK,
    SYS_TIME,
    SYS_SYSTEM,
    SYS_ERRNO,
    SYS_GET_CMDLINE = 0x15,
    SYS_HEAPINFO,
    SYS_EXIT = 0x18,
    SYS_SYNCCACHE,
    SYS_EXIT_EXTENDED = 0x20,
    SYS_ELAPSED = 0x30,
    SYS_TICKFREQ,
};

/* How many words each call takes from the block that its parameter points to. */
static const uint8_t WORD_COUNTS[SYS_TICKFREQ + 1] = {
    [SYS_OPEN] = 3,          [SYS_CLOSE] = 1,  [SYS_WRITE] = 3,  [SYS_READ] = 3,
    [SYS_ISERROR] = 1,       [SYS_ISTTY] = 1,  [SYS_SEEK] = 2,   [SYS_FLEN] = 1,
    [SYS_TMPNAM] = 3,        [SYS_REMOVE] = 2, [SYS_RENAME] = 4, [SYS_GET_CMDLINE] = 2,
    [SYS_EXIT_EXTENDED] = 2,
};

#define APPLICATION_EXIT 0x20026
#define NO_RESULT 0xdeadbeef     /* what QEMU gives for a call whose result is undefined */
#define START_OF_2020 1577836800 /* when the board's real-time clock starts, too */
#define SECOND_NS 1000000000
#define MAX_TRANSFER (16 << 20)

struct request {
    void *cpu;
    unsigned width; /* of a word, in bytes */
    uint64_t parameter, word[4];
};

static uint8_t buffer[MAX_TRANSFER];

static int64_t signed_word(const struct request *request, uint64_t word)
{
    return request->width == 4 ? (int32_t)word : (int64_t)word;
}

/* A name ends with a zero, which `length` does not count. QEMU checks that only for a file. */
static int64_t read_name(void *cpu, uint64_t address, uint64_t length, char *name)
{
    for (size_t used = 0; used == 0 || name[used - 1]; used++) {
        if (used == MAX_NAME_BYTES)
            return -ENAMETOOLONG;
        if (!read_guest(cpu, address + used, &name[used], 1))
            return -EFAULT;
    }
    char end = 0;
    if (!is_special_name(name) && !read_guest(cpu, address + length, &end, 1))
        return -EFAULT;
    return end ? -EINVAL : 0;
}

static int64_t write_text(void *cpu, uint64_t address, uint64_t room, const char *text)
{
    if (strlen(text) >= room)
        return -E2BIG;
    return write_guest(cpu, address, text, strlen(text) + 1) ? 0 : -EFAULT;
}

static void print_text(void *cpu, uint64_t address)
{
    size_t length = 0;
    while (length < MAX_TRANSFER && read_guest(cpu, address + length, &buffer[length], 1)) {
        if (!buffer[length]) {
            print_on(SEMIHOSTING_CONSOLE, buffer, length);
            return;
        }
        length++;
    }
}

/* Gives the number of bytes that were not transferred, which is all of them after an error. */
static int64_t transfer(const struct request *request, bool write)
{
    uint64_t handle = request->word[0], address = request->word[1], wanted = request->word[2];
    uint64_t length = wanted < MAX_TRANSFER ? wanted : MAX_TRANSFER;
    int64_t done;
    if (write) {
        bool readable = read_guest(request->cpu, address, buffer, length);
        done = readable ? write_file(handle, buffer, length) : -EFAULT;
    } else {
        done = read_file(handle, buffer, length);
        if (done > 0 && !write_guest(request->cpu, address, buffer, done))
            done = -EFAULT;
    }
    if (done < 0)
        shared.semihosting_errno = -done;
    return wanted - (done < 0 ? 0 : done);
}

/* The calls that can fail. Gives a negative errno if they do. */
static int64_t serve_fallible(enum call call, const struct request *request)
{
    void *cpu = request->cpu;
    const uint64_t *word = request->word;
    char name[MAX_NAME_BYTES], other[MAX_NAME_BYTES];
    uint64_t value;
    switch (call) {
    case SYS_OPEN:
        return read_name(cpu, word[0], word[2], name) ?: open_file(name, word[1]);
    case SYS_CLOSE:
        return close_file(word[0]);
    case SYS_READC:
        return read_input(buffer, 1) ? buffer[0] : -EIO;
    case SYS_ISTTY:
        value = is_terminal(word[0]);
        if (value == 0)
            shared.semihosting_errno = ENOTTY;
        return value;
    case SYS_SEEK:
        return seek_file(word[0], word[1]);
    case SYS_FLEN:
        return file_length(word[0]);
    case SYS_TMPNAM:
        snprintf(name, sizeof name, "superglue-%02x.tmp", (uint8_t)word[1]);
        return write_text(cpu, word[0], word[2], name);
    case SYS_REMOVE:
        return read_name(cpu, word[0], word[1], name) ?: remove_file(name);
    case SYS_RENAME:
        return read_name(cpu, word[0], word[1], name)
                   ?: read_name(cpu, word[2], word[3], other) ?: rename_file(name, other);
    case SYS_GET_CMDLINE:
        value = strlen(shared.command_line);
        return write_text(cpu, word[0], word[1], shared.command_line)
                   ?: -EFAULT * !write_guest(cpu, request->parameter + request->width, &value,
                                             request->width);
    case SYS_ELAPSED:
        value = qemu_clock_get_ns(CLOCK_VIRTUAL);
        return write_guest(cpu, request->parameter, &value, sizeof value) ? 0 : -EFAULT;
    default:
        return -EPERM; /* SYS_SYSTEM: no command is ever run */
    }
}

static uint64_t failure(int error)
{
    shared.semihosting_errno = error;
    return -1;
}

static uint64_t result_of(enum call call, const struct request *request)
{
    switch (call) {
    case SYS_WRITEC:
        if (read_guest(request->cpu, request->parameter, buffer, 1))
            print_on(SEMIHOSTING_CONSOLE, buffer, 1);
        return NO_RESULT;
    case SYS_WRITE0:
        print_text(request->cpu, request->parameter);
        return NO_RESULT;
    case SYS_WRITE:
    case SYS_READ:
        return transfer(request, call == SYS_WRITE);
    case SYS_ISERROR:
        return signed_word(request, request->word[0]) < 0;
    case SYS_CLOCK:
        return qemu_clock_get_ns(CLOCK_VIRTUAL) / (SECOND_NS / 100);
    case SYS_TIME:
        return START_OF_2020 + qemu_clock_get_ns(CLOCK_VIRTUAL) / SECOND_NS;
    case SYS_ERRNO:
        return shared.semihosting_errno;
    case SYS_TICKFREQ:
        return SECOND_NS;
    case SYS_SYNCCACHE:
        return 0;
    default: {
        int64_t result = serve_fallible(call, request);
        return result < 0 ? failure(-result) : (uint64_t)result;
    }
    }
}

static bool is_known(uint32_t call)
{
    return (call >= SYS_OPEN && call <= SYS_SYNCCACHE && call != 0x0b && call != 0x14 &&
            call != 0x17) ||
           call == SYS_EXIT_EXTENDED || call == SYS_ELAPSED || call == SYS_TICKFREQ;
}

static bool read_words(struct request *request, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        uint64_t address = request->parameter + i * request->width;
        if (!read_guest(request->cpu, address, &request->word[i], request->width))
            return false;
    }
    return true;
}

static int show_watch_region(void *object, void *shown)
{
    if (object_dynamic_cast(object, "memory-region") &&
        !strcmp(memory_region_name(object), WATCH_REGION_NAME))
        memory_region_set_enabled(object, *(bool *)shown);
    return 0;
}

static void show_memory_watch(bool shown)
{
    if (shared.announces_writes)
        object_child_foreach_recursive(object_get_root(), show_watch_region, &shown);
}

/*
 * QEMU serves this call, as it alone knows the board's RAM. The regions of the memory watch would
 * cut that RAM in pieces and drop QEMU's writes. So they are lifted, and see the accesses
 * afterwards.
 */
static void describe_heap(struct request *request)
{
    uint64_t answer[4];
    show_memory_watch(false);
    arch.take_exception(request->cpu);
    bool was_written = read_words(request, 1) &&
                       read_guest(request->cpu, request->word[0], answer, 4 * request->width);
    show_memory_watch(true);
    if (shared.announces_writes && read_words(request, 1) && was_written)
        write_guest(request->cpu, request->word[0], answer, 4 * request->width);
}

void serve_semihosting(void *cpu)
{
    int first = arch.first_argument;
    struct request request = {cpu, arch.register_bytes, read_register(cpu, first + 1), {0}};
    if (arch.runs_32_bit_code && arch.runs_32_bit_code(cpu))
        request = (struct request){cpu, 4, (uint32_t)request.parameter, {0}};
    uint32_t call = read_register(cpu, first);
    uint64_t pc = read_register(cpu, arch.pc);
    shared.semihosting_calls++;
    if (call == SYS_HEAPINFO) {
        describe_heap(&request);
        return;
    }
    if (!is_known(call)) {
        end_run(EVENT_BAD_CALL, pc, call);
        return;
    }
    /* Only with 32-bit words does the plain exit have no block, and so no status. */
    if (call == SYS_EXIT && request.width == 4) {
        end_run(EVENT_EXIT, pc, request.parameter != APPLICATION_EXIT);
        return;
    }
    call = call == SYS_EXIT ? SYS_EXIT_EXTENDED : call;
    bool readable = read_words(&request, WORD_COUNTS[call]);
    if (readable && call == SYS_EXIT_EXTENDED) {
        end_run(EVENT_EXIT, pc, request.word[0] == APPLICATION_EXIT ? request.word[1] : 1);
        return;
    }
    write_register(cpu, first, readable ? result_of(call, &request) : failure(EFAULT));
    write_register(cpu, arch.pc, pc + arch.semihosting_call_bytes(cpu));
}
