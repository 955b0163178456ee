/*
 * Counts the guest instructions of single calls, and prints a line for each:
 *     call FUNCTION COUNT
 *     steady DESCRIPTORS COUNT    a call's cost with no fault
 *     rebuilt DESCRIPTORS COUNT   the same call, when it has to rebuild so many descriptors
 *     reboot 0 COUNT
 * Every variant makes the same calls in the same order, so the host compares them in pairs.
 */
#ifndef MEASURE_H
#define MEASURE_H

#include "workload.h"

#define DESCRIPTORS 16

/* A workload defines both, and each leaves no descriptor behind. */
void exercise_calls(void);    /* each function of the interface, under CALL() */
void exercise_recovery(void); /* makes descriptors, calls maybe_crash(), then FIRST_USE() */

uint32_t pick(uint32_t count);
void maybe_crash(uint32_t service);
void print_call(const char *function, uint32_t instructions);
void print_first_use(const char *descriptors, uint32_t instructions);

#define COUNTED(print, label, call)                                                                \
    __extension__({                                                                                \
        uint32_t before = sg_instructions();                                                       \
        long result = (call);                                                                      \
        print(label, sg_instructions() - before);                                                  \
        sg_check(result >= 0);                                                                     \
        result;                                                                                    \
    })

/* Arguments are counted with the call, so compute them first. */
#define CALL(function, ...) COUNTED(print_call, #function, function(__VA_ARGS__))
#define FIRST_USE(descriptors, call) COUNTED(print_first_use, #descriptors, call)

#endif
