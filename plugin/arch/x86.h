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

/* Whether an instruction can be followed by itself. */
enum x86_repetition {
    X86_NEVER_REPEATS,
    X86_REPEATS_AFTER_STORE, /* a call, or a repeated string instruction that writes */
    X86_MAY_REPEAT,          /* a jump or a return, or one that only reads */
};

static inline enum x86_repetition x86_repetition(const uint8_t *bytes, size_t length)
{
    static const uint8_t jumps[] = {0xc2, 0xc3, 0xca, 0xcb, 0xcc, 0xcd, 0xce, 0xcf,
                                    0xe0, 0xe1, 0xe2, 0xe3, 0xe9, 0xea, 0xeb};
    static const uint8_t writing_strings[] = {0x6c, 0xa4, 0xaa};
    static const uint8_t reading_strings[] = {0x6e, 0xa6, 0xac, 0xae};
    size_t at = x86_skip_prefixes(bytes, length);
    uint8_t opcode = bytes[at], next = at + 1 < length ? bytes[at + 1] : 0;
    bool repeated = false;
    for (size_t i = 0; i < at; i++)
        repeated |= x86_is_repeat(bytes[i]);
    /* Only a call whose displacement is minus its own length can reach itself. */
    if (opcode == 0xe8)
        return next == (uint8_t)-length ? X86_REPEATS_AFTER_STORE : X86_NEVER_REPEATS;
    if (opcode == 0x9a || (opcode == 0xff && (next >> 4 & 3) == 1) ||
        (repeated && memchr(writing_strings, opcode & ~1, sizeof writing_strings)))
        return X86_REPEATS_AFTER_STORE;
    bool may_repeat =
        opcode == 0x0f
            ? (next & 0xf0) == 0x80 || next == 0x05 || next == 0x07 || next == 0x34 || next == 0x35
        : opcode == 0xff
            ? (next >> 4 & 3) == 2
            : (opcode & 0xf0) == 0x70 || memchr(jumps, opcode, sizeof jumps) ||
                  (repeated && memchr(reading_strings, opcode & ~1, sizeof reading_strings));
    return may_repeat ? X86_MAY_REPEAT : X86_NEVER_REPEATS;
}

#endif
