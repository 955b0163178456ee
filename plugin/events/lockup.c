/*
 * QEMU aborts when a Cortex-M processor locks up, and starting another takes as long as a hundred
 * experiments. Here the guest only stops. QEMU says why it aborts just before it does, so its
 * standard error passes through this file.
 */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "arch/cpu.h"
#include "core/execution.h"
#include "qemu/patch.h"

#define FATAL "qemu: fatal: "
#define LOCKUP "Lockup: "
#define EXCEPTION_LEAVE_LOOP 0x10000

static TABLE char last_words[200];

static bool fatal, locked_up;
static size_t index_offset;

static bool starts_with(const char *bytes, size_t length, const char *text)
{
    return length >= strlen(text) && !memcmp(bytes, text, strlen(text));
}

static ssize_t write_error(void *cookie, const char *bytes, size_t length)
{
    (void)cookie;
    if (fatal && starts_with(bytes, length, LOCKUP)) {
        locked_up = true;
        snprintf(last_words, sizeof last_words, FATAL "%.*s", (int)length, bytes);
    } else if (fatal && write(STDERR_FILENO, FATAL, strlen(FATAL)) < 0) {
        return 0;
    }
    fatal = length == strlen(FATAL) && starts_with(bytes, length, FATAL);
    return fatal || locked_up ? (ssize_t)length : write(STDERR_FILENO, bytes, length);
}

/* The processor is taking an exception, and must not try to again. */
static void on_abort(void)
{
    if (!locked_up)
        abort();
    locked_up = false;
    stop_guest(STOP_LOCKUP);
    *(int *)((char *)processor + index_offset) = EXCEPTION_LEAVE_LOOP;
    cpu_loop_exit(processor);
}

/* If any of this fails, a lockup ends QEMU, and gets the same verdict. */
static bool install(void)
{
    index_offset = is_arm() ? field_offset("exception_index") : 0;
    FILE *filter =
        index_offset ? fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_error}) : NULL;
    if (filter && replace_function(abort, on_abort)) {
        setvbuf(filter, NULL, _IONBF, 0);
        stderr = filter;
    }
    return true;
}

MODULE(lockup, .install = install);
