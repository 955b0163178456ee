/*
 * What both sides of the posix port use: the runtime folder, and the socket's own messages. Every
 * source of the port includes this first. The folder holds:
 *
 *   numbers        the clock's start, and a lock for each number that a live client has taken
 *   NAME.socket    where the server listens. Each thread of a client has a connection of its own
 *   NAME.kept      what outlives the server. The running server has it locked
 *   NAME.clients   what the clients of a shared or an eager interface have in common
 */
#ifndef SG_POSIX_H
#define SG_POSIX_H

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "sg_system.h"

#define SG_MS 1000000ull /* in nanoseconds */

/* The bytes of `numbers` that are locked. The first guards the file's content. */
#define SG_GUARD_BYTE 0
#define SG_CLIENT_BYTE(client) (256 + (client))
#define SG_THREAD_BYTE(thread) (512 + (thread))

struct sg_numbers {
    uint64_t boot;         /* tells this boot of the machine from others */
    uint64_t epoch;        /* the monotonic time of tick 0 */
    uint64_t ledger_bytes; /* how much address space has been given to ledgers */
};

struct sg_folder {
    char problem[PATH_MAX + 200]; /* why it cannot be used, or empty */
    char path[PATH_MAX];
    int fd, numbers_fd;
    struct sg_numbers numbers;
    bool admits_group; /* SG_ACCESS */
    uint64_t hang_ms;  /* SG_HANG_MS */
};

/* Opens it at the first call, and makes it if need be. */
const struct sg_folder *sg_folder(void);
/* Opens or makes the file NAME + suffix. Gives -1 and sets errno if it cannot. */
int sg_open_in_folder(const char *name, const char *suffix);
struct sockaddr_un sg_address_of(const char *name);

/* Locks on single bytes, which the kernel drops when the process dies. F_SETLK does not wait. */
bool sg_lock_byte(int fd, int command, short type, off_t byte);
/* The other process that has one of these bytes locked, or -1. It is 0 in another namespace. */
pid_t sg_locker_of(int fd, off_t first, off_t count);

uint64_t sg_nanoseconds(void);
void sg_pause(uint64_t nanoseconds);
/* Writes one line to standard error. */
__attribute__((format(printf, 2, 3))) void sg_complain(const char *name, const char *format, ...);

#define SG_PROTOCOL 0x53470001

/* The first message of a connection. After it each is a request, followed by its pages. */
struct sg_hello {
    uint32_t protocol;
    uint32_t tick_us;
    uint64_t fingerprint;
    uint64_t token; /* tells this process from earlier ones that had the same number */
    uint32_t word_bytes;
    uint16_t client, thread;
};

/* Besides responses, a server sends these, as messages of one byte. */
enum sg_notice {
    SG_WELCOME = 1,
    SG_WOKEN,
    SG_STILL_BUSY, /* the server is sound, and the answer will come */
    SG_WRONG_USER,
    SG_WRONG_BUILD,
    SG_WRONG_NUMBERS,
};

/* The longest that a sound server leaves a request with neither an answer nor SG_STILL_BUSY. */
#define SG_BUSY_MS 250

#endif
