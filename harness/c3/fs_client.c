/* An open file is rebuilt by opening its path and seeking. The service reloads the data itself. */
#include "fs_calls.h"

#ifndef FS_CAPACITY
#define FS_CAPACITY 64
#endif
#define C3_CAPACITY FS_CAPACITY
#define C3_SERVER SG_SERVER(fs)
#define C3_GENERATION SG_GENERATION(fs)

struct call {
    long file;
    const char *bytes; /* the data, or the path */
    long number;       /* the length, offset, size or flags */
};

#include "handles.h"

static struct handles files;
static long offsets[C3_SLOTS];
static int open_flags[C3_SLOTS];
static char paths[C3_SLOTS][FS_PATH_BYTES];

static int32_t reserve(struct call call)
{
    (void)call;
    return handle_reserve(&files);
}

static int32_t rebuild(struct call call)
{
    uint32_t how = SG_REPLAY_FOR(sg_thread());
    struct sg_reply opened, moved;

    if (!handle_is_open(&files, call.file))
        return -SG_EBADF;
    if (files.at[call.file].generation == C3_GENERATION)
        return 0;
    opened = fs_open_invoke(how, paths[call.file], open_flags[call.file]);
    if (!c3_gave_id(opened))
        return c3_replay_failed(opened);
    if (offsets[call.file]) {
        moved = fs_seek_invoke(how, opened.value, offsets[call.file]);
        if (!c3_gave(moved, offsets[call.file]))
            return c3_replay_failed(moved);
    }
    handle_bind(&files, call.file, opened.value, C3_GENERATION);
    return 0;
}

/* Whether there is room depends on other clients' files, which this stub cannot know. */
C3_INLINE bool is_refused(struct sg_reply reply)
{
    return c3_gave(reply, -SG_EINVAL) || c3_gave(reply, -SG_E2BIG) || c3_gave(reply, -SG_ENOMEM);
}

C3_INLINE bool gave_count(struct sg_reply reply)
{
    return sg_likely(!reply.faulted) && sg_likely(reply.value >= 0);
}

/* The path's size with its terminator, which marshalling then need not find; 0 if it is too long.
 */
C3_INLINE uint32_t keep_path(char *kept, const char *path)
{
#pragma GCC unroll 48
    for (uint32_t i = 0; i < FS_PATH_BYTES; i++) {
        if (!(kept[i] = path[i]))
            return i + 1;
    }
    return 0;
}

C3_INLINE bool try_open(struct call call, uint32_t how, struct sg_reply *reply)
{
    long file = files.free;
    uint32_t size = keep_path(paths[file], call.bytes);

    if (sg_unlikely(!size)) {
        *reply = (struct sg_reply){.value = -SG_E2BIG};
        return true;
    }
    open_flags[file] = call.number;
    offsets[file] = 0;
    *reply = sg_send_fs_open(how, call.bytes, call.number, size);
    if (sg_unlikely(!c3_gave_id(*reply)))
        return is_refused(*reply) || (c3_gave(*reply, -SG_ENOENT) && !(call.number & FS_CREATE));
    reply->value = handle_open(&files, reply->value, C3_GENERATION);
    return true;
}

C3_INLINE bool try_read(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = fs_read_invoke(how, files.at[call.file].id, (char *)call.bytes, call.number);
    if (sg_unlikely(!gave_count(*reply) || reply->value > call.number))
        return (uint32_t)call.number > FS_MAX_TRANSFER && is_refused(*reply);
    offsets[call.file] += reply->value;
    return true;
}

C3_INLINE bool try_write(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = fs_write_invoke(how, files.at[call.file].id, call.bytes, call.number);
    if (sg_unlikely(!gave_count(*reply) || reply->value != call.number))
        return is_refused(*reply);
    offsets[call.file] += reply->value;
    return true;
}

C3_INLINE bool try_seek(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = fs_seek_invoke(how, files.at[call.file].id, call.number);
    if (sg_unlikely(!gave_count(*reply) || reply->value != call.number))
        return c3_gave(*reply, -SG_EINVAL) && call.number < 0;
    offsets[call.file] = reply->value;
    return true;
}

C3_INLINE bool try_size(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = fs_size_invoke(how, files.at[call.file].id);
    return gave_count(*reply);
}

C3_INLINE bool try_truncate(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = fs_truncate_invoke(how, files.at[call.file].id, call.number);
    return sg_likely(c3_gave(*reply, 0)) || is_refused(*reply);
}

C3_INLINE bool try_close(struct call call, uint32_t how, struct sg_reply *reply)
{
    *reply = fs_close_invoke(how, files.at[call.file].id);
    if (sg_unlikely(!c3_gave(*reply, 0)))
        return false;
    handle_close(&files, call.file);
    return true;
}

C3_INLINE int32_t use(c3_attempt *attempt, long file, const char *bytes, long number)
{
    sg_hold();
    return c3_call(handle_is_current(&files, file, C3_GENERATION), rebuild, attempt,
                   (struct call){file, bytes, number});
}

long fs_open(const char *path, int flags)
{
    sg_hold();
    return c3_call(files.free, reserve, try_open, (struct call){.bytes = path, .number = flags});
}

long fs_read(long file, char *data, long length)
{
    return use(try_read, file, data, length);
}

long fs_write(long file, const char *data, long length)
{
    return use(try_write, file, data, length);
}

long fs_seek(long file, long offset)
{
    return use(try_seek, file, NULL, offset);
}

long fs_size(long file)
{
    return use(try_size, file, NULL, 0);
}

int fs_truncate(long file, long size)
{
    return use(try_truncate, file, NULL, size);
}

int fs_close(long file)
{
    return use(try_close, file, NULL, 0);
}
