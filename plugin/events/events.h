/*
 * What the guest has done that may decide its verdict. A marker is a number: `start`, `end`, one
 * for each of the target's verdicts, or one of the EVENT_ constants, which need no verdict.
 */
#ifndef EVENTS_H
#define EVENTS_H

#include "core/module.h"

#define MARKER(number) (1ull << (number))

/* The distance from this address to the nearest marked one at or above it. */
uint64_t bytes_before_marker(uint64_t address);

/* Those of the markers whose next hit is one that the runner wants to hear of. */
uint64_t due_markers(uint64_t markers);
void count_hits(uint64_t markers);

/*
 * Counts a hit of each of these markers, and lists those that are due for the runner. Tells whether
 * the guest should be stopped. The event needs no `marker` or `step`.
 */
bool note_events(uint64_t markers, struct event);

/* Lists one of the EVENT_ constants for the runner, and stops the guest. */
void end_run(unsigned marker, uint64_t pc, uint64_t number);

#endif
