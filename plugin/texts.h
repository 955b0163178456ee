#ifndef TEXTS_H
#define TEXTS_H

#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#include "control.h"

/* Reads what is new in the serial file, and tells whether one of the texts ends there. */
static inline bool printed_a_text(struct control *control, int serial)
{
    static char window[TEXT_BYTES + 4096];
    for (bool found = false;;) {
        uint64_t kept = control->serial_seen < TEXT_BYTES ? control->serial_seen : TEXT_BYTES;
        ssize_t length = pread(serial, window, sizeof window, control->serial_seen - kept);
        if (length <= (ssize_t)kept)
            return found;
        for (uint64_t i = 0; i < control->text_count; i++) {
            uint64_t size = control->text[i].length, from = kept < size ? 0 : kept - size + 1;
            found |= memmem(window + from, length - from, control->text[i].bytes, size) != NULL;
        }
        control->serial_seen += length - kept;
    }
}

#endif
