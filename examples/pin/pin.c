/*
 * A PIN check for the BBC micro:bit's Cortex-M0, in a plain and a hardened form. The wrong PIN is
 * entered, so a run that reaches unlocked() is a successful attack.
 */
#include <stdint.h>

#define DIGITS 4

static const uint8_t secret[DIGITS] = {4, 7, 1, 1};
static const uint8_t entered[DIGITS] = {4, 7, 0, 1};

/* The campaign's verdicts are these four places. */
#define ENDING(name)                                                                               \
    __attribute__((noipa)) void name(void)                                                         \
    {                                                                                              \
        for (;;)                                                                                   \
            ;                                                                                      \
    }
ENDING(unlocked)
ENDING(denied)
ENDING(alarm)
ENDING(crashed)

#ifndef HARDENED

__attribute__((noipa)) static int matches(const uint8_t *a, const uint8_t *b)
{
    for (int i = 0; i < DIGITS; i++)
        if (a[i] != b[i])
            return 0;
    return 1;
}

__attribute__((noipa)) void check_pin(void)
{
    if (matches(entered, secret))
        unlocked();
    denied();
}

#else

/* No register is likely to hold either by accident, as it might hold 0 or 1. */
enum { MATCH = 0x5ac3a53c, MISMATCH = 0x3ca5c35a };

__attribute__((noipa)) static uint32_t compare(const uint8_t *a, const uint8_t *b)
{
    volatile uint32_t equal = 0;
    for (int i = 0; i < DIGITS; i++)
        equal += a[i] == b[i];
    return equal == DIGITS ? MATCH : MISMATCH;
}

/* The PIN is compared twice, and each result is tested by itself. One fault can spoil only one. */
__attribute__((noipa)) void check_pin(void)
{
    volatile uint32_t first = MISMATCH, second = MISMATCH;
    first = compare(entered, secret);
    second = compare(secret, entered);
    if (first != second)
        alarm();
    if (first != MATCH)
        denied();
    if (second != MATCH)
        alarm();
    unlocked();
}

#endif

void reset(void)
{
    check_pin();
    alarm();
}

/* The initial stack pointer, then reset, NMI and HardFault. */
__attribute__((section(".vectors"), used)) static void *const vectors[] = {(void *)0x20004000,
                                                                           reset, crashed, crashed};
