/*
 * Writable disks. QEMU is given an empty stand-in for each, and its reads and writes of that file
 * are served from an overlay on the user's. Each request is completed before the guest's next
 * instruction, so that the host's timing does not reach the guest.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "core/execution.h"
#include "events/events.h"
#include "io/overlay.h"
#include "qemu/patch.h"

static struct {
    struct overlaid_file file;
    struct stat stand_in;
} disks[MAX_DISKS];
static unsigned disk_count;
static struct overlay overlay;
static bool overflowed;
/* QEMU makes its requests from a pool of threads. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static const struct overlaid_file *disk_of(int descriptor)
{
    struct stat file;
    for (unsigned i = 0; i < disk_count && (i || !fstat(descriptor, &file)); i++)
        if (disks[i].stand_in.st_ino == file.st_ino && disks[i].stand_in.st_dev == file.st_dev)
            return &disks[i].file;
    return NULL;
}

static ssize_t transfer(const struct overlaid_file *disk, const struct iovec *parts, int count,
                        off64_t position, bool write)
{
    ssize_t done = 0;
    pthread_mutex_lock(&lock);
    for (const struct iovec *part = parts; part < parts + count; done += part++->iov_len) {
        if (!write)
            read_overlaid(&overlay, *disk, position + done, part->iov_base, part->iov_len);
        else if (!write_overlaid(&overlay, *disk, position + done, part->iov_base, part->iov_len))
            overflowed = true;
    }
    pthread_mutex_unlock(&lock);
    return done;
}

static ssize_t read_parts(int descriptor, const struct iovec *parts, int count, off64_t position)
{
    const struct overlaid_file *disk = disk_of(descriptor);
    return disk ? transfer(disk, parts, count, position, false)
                : preadv64(descriptor, parts, count, position);
}

static ssize_t write_with_flags(int descriptor, const struct iovec *parts, int count,
                                off64_t position, int flags)
{
    const struct overlaid_file *disk = disk_of(descriptor);
    return disk ? transfer(disk, parts, count, position, true)
                : pwritev64v2(descriptor, parts, count, position, flags);
}

static ssize_t write_parts(int descriptor, const struct iovec *parts, int count, off64_t position)
{
    return write_with_flags(descriptor, parts, count, position, 0);
}

static ssize_t read_one(int descriptor, void *into, size_t length, off64_t position)
{
    return read_parts(descriptor, &(struct iovec){into, length}, 1, position);
}

static ssize_t write_one(int descriptor, void *from, size_t length, off64_t position)
{
    return write_parts(descriptor, &(struct iovec){from, length}, 1, position);
}

/* Stands in for fallocate(), and fails for a disk. QEMU then writes zeros in the ordinary way. */
static int allocate(int descriptor, int how, off64_t position, off64_t length)
{
    if (!disk_of(descriptor))
        return fallocate64(descriptor, how, position, length);
    errno = EOPNOTSUPP;
    return -1;
}

/* The plugin's arguments name each disk, as `disk0`, and its stand-in, as `stand-in0`. */
static bool install(void)
{
    for (char name[32]; disk_count < MAX_DISKS; disk_count++) {
        snprintf(name, sizeof name, "stand-in%u", disk_count);
        if (!plugin_argument(name))
            break;
        if (stat(plugin_argument(name), &disks[disk_count].stand_in))
            return false;
        snprintf(name, sizeof name, "disk%u", disk_count);
        disks[disk_count].file =
            (struct overlaid_file){disk_count, open_runner_file(name, O_RDONLY)};
        if (disks[disk_count].file.original < 0)
            return false;
    }
    if (!disk_count)
        return true;
    replace_function(fallocate64, allocate);
    if (!(replace_function(pread64, read_one) & replace_function(preadv64, read_parts) &
          replace_function(pwrite64, write_one) &
          (replace_function(pwritev64, write_parts) |
           replace_function(pwritev64v2, write_with_flags))))
        unsupported("serve a writable disk");
    return true;
}

static void machine_ready(void)
{
    if (disk_count)
        overlay = create_overlay("superglue.disks", shared.disk_overlay_bytes);
}

static void complete_requests(void)
{
    bdrv_drain_all();
    /*
     * Wake QEMU's main thread through its other context. A QEMU that polls with io_uring ignores
     * its main context until that thread has gone round its loop, and would never hear of a stop.
     */
    aio_notify(iohandler_get_aio_context());
    if (overflowed)
        end_run(EVENT_WRITE_LIMIT, 0, 0);
    overflowed = false;
}

static uint64_t wrote_device(void)
{
    if (disk_count)
        pause_before_block(complete_requests);
    return 0;
}

/* On x86, reading the last word of a sector from a port asks for the next sector. */
static unsigned translate(const struct instruction *instruction)
{
    return disk_count && instruction->traits & READS_PORT ? WATCH_INSTRUCTION : 0;
}

static void execute(struct instruction *instruction)
{
    (void)instruction;
    note_device_write();
}

MODULE(disks, .install = install, .machine_ready = machine_ready, .translate = translate,
       .execute = execute, .wrote_device = wrote_device);
