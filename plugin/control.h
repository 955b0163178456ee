/* The file that the stepper shares with the runner. src/qemu/stepper.ts has the same layout. */
#ifndef CONTROL_H
#define CONTROL_H

#include <stdint.h>

#define MAX_ENTRIES 64
#define MAX_DIRTY 256
#define LINE_BYTES 64
#define TEXT_BYTES 1024

enum reason {
    STOP_COUNT = 1,    /* `steps` has reached `stop_at` */
    STOP_MARKER = 2,   /* an armed marker is next */
    STOP_SERIAL = 4,   /* one of the texts has been printed */
    STOP_ZONE = 8,     /* a zone is being entered */
    STOP_IDLE = 16,    /* nothing ran for a whole period of `idle_ns` */
    STOP_POWER = 32,   /* the guest has asked for a reset or a power-off */
    STOP_TAINTED = 64, /* see MODE_STRICT */
};

enum mode {
    MODE_TEXTS = 1,
    MODE_ZONES = 2,
    MODE_TRACE = 4,
    /* Lists the memory written, and sets `tainted` once anything but that and the general registers
       may have changed or been read. For i386 with paging off; takes effect on translation. */
    MODE_GUARD = 8,
    MODE_STRICT = 16, /* stops once tainted */
};

struct ranges {
    uint64_t count;
    struct {
        uint64_t first, last;
    } entry[MAX_ENTRIES];
};

/* The runner writes it only while the guest is stopped. */
struct control {
    uint64_t steps;    /* instructions begun, from wherever the runner set it */
    uint64_t progress; /* rises whenever anything runs */
    uint64_t stop_at;
    uint64_t checked; /* the step that was stopped at last, and must not stop again */
    uint64_t mode, armed, idle_ns, serial_seen, zone;
    uint64_t reasons, hits, pc; /* why it stopped, at which markers, and the latest pc */
    uint64_t tainted, dirty_count, dirty[MAX_DIRTY];
    struct ranges markers, zones, devices;
    uint64_t text_count;
    struct {
        uint64_t length;
        char bytes[TEXT_BYTES];
    } text[MAX_ENTRIES];
};

/* The trace is a 32-bit number for each step, from 1, into a second file of these. */
struct traced {
    uint64_t pc;
    uint8_t length, bytes[15];
};

/* A bit for each range that holds the address. */
static inline uint64_t ranges_at(const struct ranges *ranges, uint64_t address)
{
    uint64_t found = 0;
    for (uint64_t i = 0; i < ranges->count; i++)
        if (address >= ranges->entry[i].first && address <= ranges->entry[i].last)
            found |= 1ull << i;
    return found;
}

#endif
