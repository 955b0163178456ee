/*
 * Joins generated stubs to Composite. A server has no thread: its clients' threads enter it, one at
 * a time, through the only function of the Composite interface sg_NAME, which is sg_NAME_enter().
 */
#ifndef SG_GLUE_H
#define SG_GLUE_H

#include "sg_message.h"

/* The first argument of sg_NAME_enter(). */
enum sg_entrance {
    SG_ENTER_IDENTIFY, /* (fingerprint): gives the server's number, or 0 for another interface */
    SG_ENTER_START,    /* (life, whether a fault ended the last one): follows each restore */
    SG_ENTER_SERVE,    /* serves the request in the exchange */
};

/* What START and SERVE return. Any other result is a fault, the kernel's -EFAULT included. */
#define SG_RETURNED 0x5347

/* Carries one call at a time. A faulty server may write anything here. */
struct sg_exchange {
    struct sg_request request;
    struct sg_response response;
    uint32_t woken; /* a mask of the threads that this call has woken */
    uint32_t alarm; /* the tick at which the service wants its interrupt, or 0 */
    struct sg_buffers buffers;
};

/* Threads sleep on it until its epoch moves on. */
struct sg_signal {
    unsigned long epoch;
    uint32_t block_point;
};

struct sg_mutex {
    uint32_t state;
    struct sg_signal freed;
};

struct sg_gate;
struct sg_link;
struct sg_service;

struct sg_system_link {
    const void *capability; /* Composite's struct usr_inv_cap for sg_NAME_enter() */
    unsigned long server;
    struct sg_exchange *exchange;
    struct sg_gate *gate;
    struct sg_mutex own_mutex;
};

struct sg_system_service {
    struct sg_exchange *exchange;
    void *kept;
};

/* The time of sg_now(), in cycles. */
uint64_t sg_cycles_per_tick(void);

void sg_composite_attach(struct sg_link *link, const void *capability);
/* Restores a server that has done no wrong, for a workload that tests recovery. */
void sg_composite_reboot(struct sg_link *link);

#define SG_SYSTEM_CALLS(name)                                                                      \
    __attribute__((constructor)) static void sg_attach(void)                                       \
    {                                                                                              \
        extern const char __cosrt_ucap_sg_##name##_enter[];                                        \
        sg_composite_attach(&sg_link_##name, __cosrt_ucap_sg_##name##_enter);                      \
    }                                                                                              \
    extern struct sg_link sg_link_##name

long sg_composite_enter(unsigned long entry, unsigned long first, unsigned long second);

/* A component serves one interface. */
extern struct sg_service *const sg_served;

#define SG_SYSTEM_SERVES(name)                                                                     \
    long sg_##name##_enter(unsigned long entry, unsigned long first, unsigned long second)         \
    {                                                                                              \
        return sg_composite_enter(entry, first, second);                                           \
    }                                                                                              \
    struct sg_service *const sg_served = &sg_service_##name

#endif
