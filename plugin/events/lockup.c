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

#include "core/execution.h"
#include "qemu/patch.h"

#define FATAL "qemu: fatal: "
#define LOCKUP "Lockup: "
/* QEMU's EXCP_INTERRUPT: the processor leaves its loop, and takes no exception. */
#define EXCEPTION_LEAVE_LOOP 0x10000

static bool fatal, locked_up;

static bool starts_with(const char *bytes, size_t length, const char *text)
{
    return length >= strlen(text) && !memcmp(bytes, text, strlen(text));
}

/* QEMU writes FATAL by itself, and then the reason. This holds FATAL back until it sees the reason.
 */
static ssize_t write_error(void *cookie, const char *bytes, size_t length)
{
    (void)cookie;
    if (fatal && starts_with(bytes, length, LOCKUP)) {
        locked_up = true;
        snprintf(shared.last_words, sizeof shared.last_words, FATAL "%.*s", (int)length, bytes);
    } else if (fatal && write(STDERR_FILENO, FATAL, strlen(FATAL)) < 0) {
        return 0;
    }
    fatal = length == strlen(FATAL) && starts_with(bytes, length, FATAL);
    return fatal || locked_up ? (ssize_t)length : write(STDERR_FILENO, bytes, length);
}

/* Stands in for abort(). At a lockup it stops the guest, and drops the exception being taken. */
static void on_abort(void)
{
    if (!locked_up)
        abort();
    locked_up = false;
    stop_guest(STOP_LOCKUP);
    *exception_of(processor) = EXCEPTION_LEAVE_LOOP;
    leave_cpu_loop(processor);
}

/* If any of this fails, a lockup ends QEMU, and gets the same verdict. */
static void machine_ready(void)
{
    if (!arch.locks_up)
        return;
    FILE *filter = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_error});
    if (filter && replace_function(abort, on_abort)) {
        setvbuf(filter, NULL, _IONBF, 0);
        stderr = filter;
    }
}

MODULE(lockup, .machine_ready = machine_ready);
