/*
 * Under MODE_TRACE, writes a 32-bit number for each step to one file. The number counts from 1 into
 * a second file, which has a `struct traced_instruction` for each instruction that was translated.
 * Under MODE_ZONES, stops the guest as it enters one of the runner's ranges of addresses.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "core/module.h"
#include "events/exceptions.h"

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
    return shared.mode & MODE_ZONES && shared.zone_count ? WATCH_INSTRUCTION : 0;
}

/* A bit for each zone that holds the address. */
static uint64_t zones_at(uint64_t address)
{
    uint64_t found = 0;
    for (uint64_t i = 0; i < shared.zone_count; i++)
        if (address >= shared.zones[i].first && address <= shared.zones[i].last)
            found |= BIT(i);
    return found;
}

static uint64_t check(const struct instruction *instruction)
{
    if (!(shared.mode & MODE_ZONES))
        return 0;
    uint64_t before = shared.zone;
    shared.zone = zones_at(instruction->pc);
    return shared.zone && shared.zone != before ? STOP_ZONE : 0;
}

static void enter_block(const struct block *block)
{
    if (!(shared.mode & MODE_TRACE))
        return;
    struct instruction *instruction = (struct instruction *)block->instruction;
    if (!instruction->number) {
        instruction->number = ++traced_count;
        struct traced_instruction record = {.pc = instruction->pc, .length = instruction->length};
        memcpy(record.bytes, instruction->bytes, sizeof record.bytes);
        strcpy(record.set, arch.instruction_set(processor));
        fwrite_unlocked(&record, sizeof record, 1, code_file);
    }
    uint32_t word =
        instruction->number | (exception_entries != exceptions_traced ? TRACE_AFTER_EXCEPTION : 0);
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
