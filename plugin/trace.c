/*
 * Under MODE_TRACE, writes a 32-bit number for each step. It counts from 1 into a second file,
 * which has each instruction's address, length and bytes. Under MODE_ZONES, stops on entering a
 * zone.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>

#include "module.h"

static TABLE struct ranges zones;
static FIELD uint64_t zone;

static FILE *step_file, *code_file;
static uint32_t traced_count;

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
    }
    fwrite_unlocked(&instruction->number, sizeof instruction->number, 1, step_file);
}

static void stopped(void)
{
    if (fflush(step_file) || fflush(code_file))
        perror("superglue: cannot write the trace");
}

MODULE(trace, .install = install, .translate = translate, .check = check,
       .enter_block = enter_block, .stopped = stopped);
