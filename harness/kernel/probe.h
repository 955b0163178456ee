/*
 * The guest's half of fault injection: stops for the runner, and the record that it judges by.
 *
 * Every stop is a write to `probe_doorbell`, which the runner watches. No timer is armed then, and
 * on resuming the kernel reloads all it needs from memory. So the RAM from `kernel_writable` to
 * `probe.ram_end`, taken at one stop, can be restored at any other as a whole checkpoint.
 *
 * Nothing that a stop changes may alter how many instructions the kernel later takes, or ticks
 * would fall differently according to where the runner had stopped.
 *
 * src/inject/bundled/probe.ts mirrors this file.
 */
#ifndef PROBE_H
#define PROBE_H

#include "kernel.h"

enum probe_stop { PROBE_WINDOW = 1, PROBE_TRAP, PROBE_END };

/* What to do on resuming from a stop. */
enum probe_command {
    PROBE_RUN_TICKING, /* ticks drive the spin watchdog; the first is `count` instructions on */
    PROBE_RUN_TO_TRAP, /* stop again when `count` instructions have run */
    PROBE_RUN_UNARMED, /* no timer, so a debugger may stop and step freely */
};

enum probe_ending {
    PROBE_PASSED = 1,
    PROBE_CHECK_FAILED,
    PROBE_CRASHED, /* `last_fault` hit a component that cannot be rebooted */
    PROBE_PANIC,   /* the console says why */
    PROBE_DEADLOCK,
    PROBE_OVER_BUDGET,
};

enum probe_event_kind {
    PROBE_FAULT = 1, /* detail: enum fault_cause; value: eip */
    PROBE_REBOOTED,  /* the booter is done with the component */
    PROBE_WAKE,      /* T0; value: a mask of threads */
    PROBE_UPCALL,    /* U0 into the component; detail: the server */
    PROBE_REPLAY,    /* R0 in the component; detail: the function; value: its first argument */
    PROBE_RETRY,     /* as PROBE_REPLAY */
};

struct probe_event {
    uint8_t kind, component, thread, detail;
    uint32_t value;
    uint32_t time; /* instructions since the last stop, give or take a constant */
};

#define PROBE_EVENTS 64
#define PROBE_CONSOLE_BYTES 512

struct probe {
    /* Written by the runner. */
    uint32_t attached; /* keeps the console off the serial port */
    uint32_t command;
    uint32_t count;
    uint32_t budget_ticks; /* the run is over budget at this many ticks; 0 for never */

    /* Written by the guest. */
    uint32_t stop;
    uint32_t ending;
    struct registers *registers; /* of the interrupted code */
    uint32_t ram_end;
    uint32_t faulted;     /* a mask of components, without crashes that the workload asked for */
    uint32_t fault_count; /* likewise, but with those that were undone by repeating a stretch */
    uint32_t served;      /* calls that the component of `last_fault` has completed since */
    uint32_t time;        /* of this stop, as in an event */
    struct probe_event last_fault;
    /* The log starts again at the first fault in `fault_count`. Past PROBE_EVENTS it only counts.
     */
    uint32_t event_count;
    uint32_t console_length; /* ever written: `console` is a ring */
    struct probe_event events[PROBE_EVENTS];
    char console[PROBE_CONSOLE_BYTES];
};

extern struct probe probe;

void probe_record(enum probe_event_kind kind, const struct component *component, uint32_t detail,
                  uint32_t value);
void probe_record_fault(const struct component *component, enum fault_cause cause, uint32_t eip);
/* A fault that checked code has undone by repeating a stretch. Nothing was rebooted for it. */
void probe_record_repeat(const struct component *component, enum fault_cause cause, uint32_t eip);
void probe_put_char(char character);

_Noreturn void probe_window_open(void);
void probe_window_close(void);
_Noreturn void probe_trap(void); /* the timer, or a debugger's NMI */
_Noreturn void probe_timer(void);
_Noreturn void probe_end(enum probe_ending ending);

#endif
