/* As much x86 decoding as the stepper needs while it translates. */
#ifndef X86_H
#define X86_H

#include <stddef.h>
#include <stdint.h>

enum x86_kind {
    X86_OTHER = '.',
    X86_PLAIN = 'p',  /* touches only memory, general registers and arithmetic flags */
    X86_BRANCH = 'b', /* the same, and may jump */
    X86_OUT = 'o',
    X86_PREFIX = '+',
};

/* By opcode, sixteen to a string. */
static const char x86_one_byte[] = "ppppppp.ppppppp."
                                   "ppppppp.ppppppp."
                                   "pppppp+ppppppp+p"
                                   "pppppp+ppppppp+p"
                                   "pppppppppppppppp"
                                   "pppppppppppppppp"
                                   "pp..++++pppp..oo"
                                   "bbbbbbbbbbbbbbbb"
                                   "pppppppppppppp.p"
                                   "pppppppppp..p.pp"
                                   "pppppppppppppppp"
                                   "pppppppppppppppp"
                                   "ppbb..pppp......"
                                   "pppppp.p........"
                                   "bbbb..oobb.b..oo"
                                   "+.++.ppppp..pppp";
static const char x86_two_byte[] = "................"
                                   "...............p"
                                   "................"
                                   "................"
                                   "pppppppppppppppp"
                                   "................"
                                   "................"
                                   "................"
                                   "bbbbbbbbbbbbbbbb"
                                   "pppppppppppppppp"
                                   "...ppp.....ppp.p"
                                   "pp.p..pp..pppppp"
                                   "pp......pppppppp"
                                   "................"
                                   "................"
                                   "................";

static inline enum x86_kind x86_kind_of(const uint8_t *bytes, size_t length)
{
    const uint8_t *end = bytes + length;
    while (bytes < end && x86_one_byte[*bytes] == X86_PREFIX)
        bytes++;
    if (bytes == end)
        return X86_OTHER;
    if (bytes + 1 < end && bytes[0] == 0x0f)
        return x86_two_byte[bytes[1]];
    /* inc, dec, call, far call, jmp, far jmp, push */
    if (bytes + 1 < end && bytes[0] == 0xff)
        return "ppb.b.p."[bytes[1] >> 3 & 7];
    return x86_one_byte[*bytes];
}

#endif
