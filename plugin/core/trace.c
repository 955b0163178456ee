/*
 * Under MODE_TRACE, writes a 32-bit number for each step. It counts from 1 into a second file,
 * which has each instruction's address, length, bytes and instruction set. Under MODE_ZONES, stops
 * on entering a zone.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "arch/cpu.h"
#include "core/module.h"
#include "events/exceptions.h"

/* Added to a step's number if the processor took an exception since the step before. */
#define AFTER_EXCEPTION (1u << 31)
#define ARM_THUMB_BIT 0x20

void cpu_dump_state(void *cpu, FILE *, int flags);

static TABLE struct ranges zones;
static FIELD uint64_t zone;

static FILE *step_file, *code_file;
static uint32_t traced_count;
static uint64_t exceptions_traced;

static bool install(void)
{
    step_file = fdopen(open_runner_file("steps", O_WRONLY | O_APPEND), "a");
    code_file = fdopen(open_runner_file("code", O_WRONLY | O_APPEND), "a");
    return step_file && code_file;
}

static unsigned translate(const struct instruction *instruction)
{
    (void)instruction;
    return mode & MODE_ZONES && zones.count ? WATCH_INSTRUCTION : 0;
}

static uint64_t check(const struct instruction *instruction)
{
    if (!(mode & MODE_ZONES))
        return 0;
    uint64_t before = zone;
    zone = ranges_at(&zones, instruction->pc);
    return zone && zone != before ? STOP_ZONE : 0;
}

/*
 * One of the InstructionSetName values of src/qemu/architectures.ts, read from the text of `info
 * registers`. It holds for every execution of the block, as QEMU translates a block for one set.
 */
static const char *instruction_set(void)
{
    if (is_riscv())
        return "riscv";
    static char text[1 << 14];
    FILE *file = fmemopen(text, sizeof text - 1, "w");
    if (!file)
        abort();
    cpu_dump_state(processor, file, 0);
    fclose(file);
    if (!is_arm())
        return strstr(text, "CS64") ? "x86-64" : strstr(text, "CS32") ? "x86-32" : "x86-16";
    const char *status = strstr(text, "PSR=");
    if (!status)
        return "a64";
    bool is_thumb =
        strstr(text, "XPSR=") || strtoul(status + strlen("PSR="), NULL, 16) & ARM_THUMB_BIT;
    return is_thumb ? "thumb" : "a32";
}

static void enter_block(const struct block *block)
{
    if (!(mode & MODE_TRACE))
        return;
    struct instruction *instruction = (struct instruction *)block->instruction;
    if (!instruction->number) {
        instruction->number = ++traced_count;
        fwrite_unlocked(&instruction->pc, sizeof instruction->pc, 1, code_file);
        fwrite_unlocked(&instruction->length, 1, 1, code_file);
        fwrite_unlocked(instruction->bytes, sizeof instruction->bytes, 1, code_file);
        fprintf(code_file, "%-8s", instruction_set());
    }
    uint32_t word =
        instruction->number | (exception_entries != exceptions_traced ? AFTER_EXCEPTION : 0);
    exceptions_traced = exception_entries;
    fwrite_unlocked(&word, sizeof word, 1, step_file);
}

static void stopped(void)
{
    if (fflush(step_file) || fflush(code_file))
        perror("superglue: cannot write the trace");
}

MODULE(trace, .install = install, .translate = translate, .check = check,
       .enter_block = enter_block, .stopped = stopped);
