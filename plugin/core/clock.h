/* The plugin's two uses of the guest's clock. */
#ifndef CLOCK_H
#define CLOCK_H

#include <stdbool.h>
#include <stdint.h>

/* Holds the clock still. QEMU takes a stopped processor for an idle one, and would skip to the next
 * timer. */
void clock_hold(void);

/* From here on, calls `on_tick` at each multiple of `period_ns` of guest time; never if that is 0.
 */
void clock_release(int64_t period_ns, void (*on_tick)(void));

/* Whether this is the timer of those ticks. */
bool clock_owns(const void *timer);

#endif
