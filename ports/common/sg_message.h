/* What a client and its server say to each other, on the ports that pass messages. */
#ifndef SG_MESSAGE_H
#define SG_MESSAGE_H

#include "sg.h"

#define SG_BUFFER_BYTES 4096

/* Arguments that do not fit in words. Outputs, and inputs that come back, lie in `reply`. */
struct sg_buffers {
    _Alignas(16) uint8_t request[SG_BUFFER_BYTES];
    _Alignas(16) uint8_t reply[SG_BUFFER_BYTES];
};

/* A call word: the function in byte 0, and these. */
#define SG_CALL_REPLAY 0x01000000 /* a step of a recovery walk, for the thread in byte 2 */
#define SG_CALL_RETRY 0x02000000  /* the interrupted call, made again */

/* The server acts on a request only if it names the server's present life. */
enum sg_operation {
    SG_OP_CALL,
    SG_OP_PING,
    /*
     * Ends the life that the request names, and undoes the stored writes of the call `serial` if no
     * call has come since. A later life answers by telling what became of that call.
     */
    SG_OP_RESTART,
    SG_OP_COUNT
};

struct sg_request {
    uint64_t life;   /* a life is one run of the server, from its start to its fault */
    uint64_t serial; /* tells this call from all others of the thread. Never 0 */
    uint64_t words[5];
    uint32_t call;
    uint16_t request_bytes; /* how much of the request page goes to the server, */
    uint16_t inout_bytes;   /* how much of the reply page does, */
    uint16_t reply_bytes;   /* and how much of the reply page comes back with SG_DONE */
    uint8_t operation;
    uint8_t acting_for; /* another client of a shared interface, or 0 */
    uint32_t unused;
};

enum sg_status {
    SG_DONE,    /* `value` is the result */
    SG_WAIT,    /* sleep until the server wakes the thread, then send the same request again */
    SG_STALE,   /* the request named another life, and nothing was done */
    SG_INVALID, /* no stub sends such a request */
    SG_STATUS_COUNT
};

/* Flags of a response. */
#define SG_HAS_WAITERS 1 /* another thread is blocked in the service */
#define SG_CREATED 2     /* the call made a descriptor */
#define SG_BLAMED 4      /* the server ended while it ran the call `serial` */

struct sg_response {
    uint64_t life;
    int64_t value;
    uint32_t status, flags;
};

/* A system layer checks this before it copies any page. */
static inline bool sg_pages_fit(const struct sg_request *request)
{
    return request->request_bytes <= SG_BUFFER_BYTES && request->inout_bytes <= SG_BUFFER_BYTES &&
           request->reply_bytes <= SG_BUFFER_BYTES;
}

/* What both sides know of an interface. */
struct sg_interface {
    const char *name;
    uint64_t fingerprint; /* differs between interfaces whose stubs cannot work together */
    bool is_shared;       /* G0: its clients have one table */
};

#endif
