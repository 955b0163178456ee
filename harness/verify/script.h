/*
 * The call sequence that `superglue verify` writes into the driver's memory, and the answers that
 * it reads back. src/verify/script.ts has the same layout. The generated verify_plan.h gives the
 * sizes.
 */
#ifndef SCRIPT_H
#define SCRIPT_H

#include "sg.h"
#include "verify_plan.h"

/* The function of a step that makes no call, and lets time pass instead. */
#define PAUSE UINT32_MAX

/* One call's arguments and buffers, each at an offset that the generated code knows. */
struct frame {
    int32_t result;
    int32_t stub_error; /* sg_last_error(), for a function whose result cannot be an error */
    uint8_t arguments[ARGUMENT_BYTES];
};

struct step {
    /* Written by the host. */
    uint32_t function, worker, client;
    uint32_t repeat;       /* the call is made this often, or until it fails or blocks */
    uint32_t crash_before; /* whether the service crashes before each of those calls */
    uint32_t crash_inside; /* it crashes after this many of its instructions; 0 for never */
    uint32_t ticks;        /* the length of a pause */
    uint32_t link_count;
    struct {
        uint32_t offset, step; /* the argument at `offset` is the result of an earlier step */
    } links[MAX_LINKS];
    struct frame input;

    /* Written by the driver. */
    uint32_t times;       /* how often the call was begun: 0 if its thread was still blocked */
    uint32_t finished_in; /* one more than the step during which it returned; 0 if it has not */
    uint32_t crashes;     /* of the service while this step ran, apart from `crash_before` */
    struct frame output;
};

struct script {
    uint32_t count;
    uint32_t current;
    struct step steps[MAX_STEPS];
};

#endif
