/*
 * What the guest has done that may decide its verdict. A marker is a number: `start`, `end`, one
 * for each of the target's verdicts, or one of the SIGN_ constants, which need no verdict.
 */
#ifndef EVENTS_H
#define EVENTS_H

#include <stdbool.h>
#include <stdint.h>

#define MARKER(number) (1ull << (number))

/* What the runner is told of a sign. Whatever does not apply is 0. */
struct evidence {
    uint64_t pc;
    uint64_t number;         /* an exit status, or the number of an exception, call or console */
    uint64_t right, address; /* of an access that is not allowed */
};

/* A bit for each marker that the runner wants to hear of. */
extern uint64_t armed;

/* From this address to the nearest marked one at or above it. */
uint64_t bytes_before_marker(uint64_t address);

/* Those of the markers whose next hit is one that the runner wants to hear of. */
uint64_t due_markers(uint64_t markers);
void count_hits(uint64_t markers);

/*
 * Counts a hit of each of these markers, and lists those that are due for the runner. Tells whether
 * the guest should be stopped.
 */
bool note_events(uint64_t markers, struct evidence);

/* The same for a SIGN_ constant. It stops the guest. */
void end_run(unsigned sign, uint64_t pc, uint64_t number);

#endif
