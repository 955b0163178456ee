/*
 * The interface between generated stubs and the system beneath them. A port supplies it in two
 * headers, sg.h and stub.h; docs/ports.md lists what each tier asks of them. The ones in this
 * folder are the bundled guest's. This file gives the parts that a port may leave out.
 *
 * Above it, and the same on every port: marshal.h, track*.h, track.c, track_walk.c and slots.h.
 */
#ifndef SG_PORT_H
#define SG_PORT_H

#include "stub.h"

/* An argument, and a result or a descriptor's id. A port with wider ones defines its own. */
#ifndef SG_WIDE_WORDS
typedef uint32_t sg_word;
typedef int32_t sg_value;
#endif

/* What SG_SERVER() gives. */
#ifndef SG_OWN_SERVER_TYPE
typedef uint32_t sg_server;
#endif

/* A port with a lock for each interface defines this instead of sg_hold(). */
#ifndef SG_HOLD
#define SG_HOLD(interface) sg_hold()
#endif

/* The size of each argument page. A port without the data tier has none. */
#ifndef SG_BUFFER_BYTES
#define SG_BUFFER_BYTES 4096
#endif

/* How many bytes of the argument pages the next call uses, for a port that must copy them. */
#ifndef SG_CARRY
#define SG_CARRY(request_bytes, inout_bytes, reply_bytes) ((void)0)
#endif

/* The next call may block until this tick, for a port that watches for lost wakeups. */
#ifndef SG_EXPECT_WAKEUP
#define SG_EXPECT_WAKEUP(tick) ((void)0)
#endif

/* The table that clients share, for a port where SG_LEDGER() cannot place the variable itself. */
#ifndef SG_LEDGER_OF
#define SG_LEDGER_OF(interface, variable) variable
#endif

/* Keeps the compiler from moving a store across it. */
#define SG_IN_THIS_ORDER() __asm__ volatile("" ::: "memory")

#endif
