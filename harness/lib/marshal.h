/* What generated stubs use to carry arguments between components. */
#ifndef SG_MARSHAL_H
#define SG_MARSHAL_H

#include "sg_port.h"

#define SG_INLINE static inline __attribute__((always_inline))
#define SG_UNUSED __attribute__((unused))

/* The head of a server's entry point. Its words are those that sg_invoke() was given. */
#define SG_SERVE(name)                                                                             \
    static SG_ENTRY sg_value name(SG_UNUSED sg_word sg_word0, SG_UNUSED sg_word sg_word1,          \
                                  SG_UNUSED sg_word sg_word2, SG_UNUSED sg_word sg_word3,          \
                                  SG_UNUSED sg_word sg_word4)

/* A result or an id. One of 32 bits is extended as if signed, so that an error code stays one. */
#define SG_VALUE(x) (sizeof(x) > 4 ? (sg_value)(intptr_t)(x) : (sg_value)(int32_t)(intptr_t)(x))

#define SG_HOLDS_ERRORS(type)                                                                      \
    _Static_assert(sizeof(type) >= 4 || (int)(type)-1 == -1, #type                                 \
                   " cannot hold an error code: compile with -fsigned-char -fno-short-enums")

/* Where the next buffer starts in a page, after `count` elements at offset `at`. */
#define SG_AFTER(at, count, size) (((at) + (uint32_t)(count) * (size) + 7) & ~7u)

/* Stubs write to an argument page only with this or memcpy(), so a hardened service can check it.
 */
#ifdef SG_HARDENED
#define SG_PUT(place, value)                                                                       \
    do {                                                                                           \
        __typeof__(place) sg_put = (value);                                                        \
        memcpy(&(place), &sg_put, sizeof sg_put);                                                  \
    } while (0)
#else
#define SG_PUT(place, value) ((place) = (value))
#endif

/* A negative count is too large. */
SG_INLINE bool sg_fits(uint32_t at, sg_word count, uint32_t size)
{
    return at <= SG_BUFFER_BYTES && count <= (SG_BUFFER_BYTES - at) / size;
}

/* With its terminator. A string that fits no page gives one more than a page. */
SG_INLINE uint32_t sg_string_bytes(const char *text)
{
#pragma GCC unroll 16
    for (uint32_t length = 0; length < SG_BUFFER_BYTES; length++) {
        if (!text[length])
            return length + 1;
    }
    return SG_BUFFER_BYTES + 1;
}

SG_INLINE bool sg_is_string(const uint8_t *text, uint32_t bytes)
{
    return bytes > 0 && text[bytes - 1] == '\0';
}

/* Whatever a server claims to have written, no more than the caller's buffer holds is copied. */
SG_INLINE uint32_t sg_at_most(sg_word claimed, uint32_t room)
{
    return claimed < room ? (uint32_t)claimed : room;
}

/* For the results that have no sign to tell an error by. */
SG_INLINE bool sg_is_error(sg_value value)
{
    return (sg_word)value >= (sg_word)-SG_ELAST;
}

SG_INLINE struct sg_reply sg_answer(sg_value value)
{
    return (struct sg_reply){.value = value, .faulted = false};
}

/* sm_time: the latest tick, up to `now`, that is a whole number of steps after `from`. */
SG_INLINE uint32_t sg_whole_steps(uint32_t from, uint32_t now, int32_t step)
{
    return step > 0 ? now - (now - from) % (uint32_t)step : now;
}

/* desc_key: the key of a record's resource data. `owner` is 0 for a table that clients share. */
SG_INLINE uint32_t sg_key_for(uint32_t owner, uint32_t slot)
{
    return 0x80000000u | owner << 16 | slot;
}

/* A stub with no records numbers its creations instead, so that their keys differ too. */
static inline uint32_t sg_untracked_key(void)
{
    static uint16_t made;

    return sg_key_for(sg_self(), made++);
}

/* For a function that cannot return an error: keeps it for sg_last_error(), and gives `value`. */
SG_INLINE sg_value sg_fail_with(int32_t error, sg_value value)
{
    sg_stub_errors[sg_thread()] = (int8_t)error;
    return value;
}

SG_INLINE void sg_clear_error(void)
{
    sg_stub_errors[sg_thread()] = 0;
}

#endif
