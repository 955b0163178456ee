/* Under MODE_TEXTS, stops the guest once it has printed one of the runner's texts. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "module.h"

static TABLE uint64_t text_lengths[MAX_ENTRIES]; /* 0 after the last */
static TABLE char texts[MAX_ENTRIES][MAX_TEXT_BYTES];
static STATE uint64_t serial_seen;

static int serial;

static bool install(void)
{
    serial = open_runner_file("serial", O_RDONLY);
    return serial >= 0;
}

/* Reads what is new in the serial file, and tells whether one of the texts ends there. */
static bool printed_a_text(void)
{
    static char window[MAX_TEXT_BYTES + 4096];
    for (bool found = false;;) {
        uint64_t kept = serial_seen < MAX_TEXT_BYTES ? serial_seen : MAX_TEXT_BYTES;
        ssize_t length = pread(serial, window, sizeof window, serial_seen - kept);
        if (length <= (ssize_t)kept)
            return found;
        for (uint64_t i = 0; i < MAX_ENTRIES && text_lengths[i]; i++) {
            uint64_t size = text_lengths[i], from = kept < size ? 0 : kept - size + 1;
            found |= memmem(window + from, length - from, texts[i], size) != NULL;
        }
        serial_seen += length - kept;
    }
}

static uint64_t wrote_device(void)
{
    return mode & MODE_TEXTS && printed_a_text() ? STOP_SERIAL : 0;
}

MODULE(texts, .install = install, .wrote_device = wrote_device);
