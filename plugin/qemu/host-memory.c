/* Tells pointers from numbers among the fields of QEMU's structures. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <unistd.h>

#include "qemu/api.h"

/* The kernel refuses to copy from an address that cannot be read, where a load would crash. */
bool peek(uintptr_t address, void *into, size_t bytes)
{
    static int ends[2];
    if (!address || !may_be_pointer(address) || (!ends[1] && pipe2(ends, O_CLOEXEC)))
        return false;
    ssize_t count = write(ends[1], (void *)address, bytes);
    return count > 0 && read(ends[0], into, count) == (ssize_t)bytes;
}

/* QEMU's data and heap lie below its libraries and stacks, and a host's addresses have 48 bits. */
bool may_be_pointer(uintptr_t word)
{
    uintptr_t data = (uintptr_t)error_fatal, heap = (uintptr_t)qemu_get_cpu(0);
    return !word || (word >> 32 >= (data < heap ? data : heap) >> 32 && !(word >> 48));
}

bool is_pointer(uintptr_t word)
{
    char byte;
    return peek(word, &byte, 1);
}

struct qemu_timer *timer_at(uintptr_t address)
{
    static struct qemu_timer ordinary;
    struct qemu_timer found;
    if (!ordinary.list)
        timer_init_full(&ordinary, NULL, CLOCK_VIRTUAL, 1, 0, NULL, NULL);
    bool is_timer =
        peek(address, &found, offsetof(struct qemu_timer, next)) && found.list == ordinary.list;
    return is_timer ? (struct qemu_timer *)address : NULL;
}
