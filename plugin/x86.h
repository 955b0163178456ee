/* As much x86 decoding as the stepper needs. */
#ifndef X86_H
#define X86_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline bool x86_is_repeat(uint8_t byte)
{
    return byte == 0xf2 || byte == 0xf3;
}

/* The index of the opcode. 0x40 to 0x4f are prefixes only in 64-bit code, where more bytes follow.
 */
static inline size_t x86_skip_prefixes(const uint8_t *bytes, size_t length)
{
    static const uint8_t prefixes[] = {0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0};
    size_t at = 0;
    while (at + 1 < length && (memchr(prefixes, bytes[at], sizeof prefixes) ||
                               x86_is_repeat(bytes[at]) || (bytes[at] & 0xf0) == 0x40))
        at++;
    return at;
}

/* `out` and `outs`. */
static inline bool x86_writes_port(const uint8_t *bytes, size_t length)
{
    uint8_t opcode = bytes[x86_skip_prefixes(bytes, length)] & ~1;
    return opcode == 0x6e || opcode == 0xe6 || opcode == 0xee;
}

/* False if the instruction may be followed by itself: it repeats, jumps, calls or returns. */
static inline bool x86_goes_straight_on(const uint8_t *bytes, size_t length)
{
    static const uint8_t jumps[] = {0x9a, 0xc2, 0xc3, 0xca, 0xcb, 0xcc, 0xcd, 0xce, 0xcf,
                                    0xe0, 0xe1, 0xe2, 0xe3, 0xe8, 0xe9, 0xea, 0xeb};
    size_t at = x86_skip_prefixes(bytes, length);
    for (size_t i = 0; i < at; i++)
        if (x86_is_repeat(bytes[i]))
            return false;
    uint8_t opcode = bytes[at], next = at + 1 < length ? bytes[at + 1] : 0;
    if (opcode == 0x0f)
        return (next & 0xf0) != 0x80 && next > 0x07 && next != 0x34 && next != 0x35;
    if (opcode == 0xff)
        return (next >> 3 & 7) < 2 || (next >> 3 & 7) == 6;
    return (opcode & 0xf0) != 0x70 && !memchr(jumps, opcode, sizeof jumps);
}

#endif
