/* The part of sg.h that is the same on every port: errors, assertions and memory functions. */
#ifndef SG_BASE_H
#define SG_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Calls return these negated. */
enum sg_error {
    SG_EINVAL = 1, /* a bad argument */
    SG_EBADF,      /* no such descriptor */
    SG_EPERM,      /* not the caller's to do */
    SG_EEXIST,
    SG_ENOENT,
    SG_EBUSY,
    SG_EAGAIN,
    SG_ENOMEM,  /* the service is full */
    SG_ENOSPC,  /* the stub's tracking table is full */
    SG_E2BIG,   /* the arguments do not fit a shared buffer, or their tracked copy */
    SG_EFAILED, /* the server crashed, and retries did not help */
    SG_ELAST = SG_EFAILED
};

#define sg_likely(condition) __builtin_expect(!!(condition), 1)
#define sg_unlikely(condition) __builtin_expect(!!(condition), 0)
#define SG_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* A broken invariant is a fault of this component. */
#define sg_assert(condition) (sg_likely(condition) ? (void)0 : __builtin_trap())

static inline uint32_t sg_min(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* sm_time: the tick at which the clock stands while a server stub serves a call. */
struct sg_call_time {
    bool is_set;
    uint32_t tick;
};

#ifndef __cplusplus
void *memcpy(void *to, const void *from, size_t bytes);
void *memmove(void *to, const void *from, size_t bytes);
void *memset(void *to, int value, size_t bytes);
int memcmp(const void *left, const void *right, size_t bytes);
size_t strlen(const char *text);
size_t strnlen(const char *text, size_t limit);
#endif

#endif
