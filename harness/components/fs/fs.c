/* Open files: each client's descriptors and their offsets. */
#include "file.h"
#include "slots.h"

#ifndef FS_SLOTS
#define FS_SLOTS 128
#endif

struct open_file {
    uint32_t client; /* 0, the booter, while the slot is free */
    uint32_t offset;
    struct file *file;
};

static struct open_file open_files[FS_SLOTS];
static SG_SLOTS(taken, FS_SLOTS);

static struct open_file *find(long id)
{
    uint32_t slot = (uint32_t)id - 1;

    return slot < FS_SLOTS && open_files[slot].client == sg_caller() ? &open_files[slot] : NULL;
}

static long advance(struct open_file *open, int32_t result)
{
    if (result > 0)
        open->offset += (uint32_t)result;
    return result;
}

long fs_open_impl(const char *path, int flags)
{
    struct file *file;
    int32_t slot, result;

    if (flags & ~FS_CREATE)
        return -SG_EINVAL;
    slot = sg_slot_take(taken, FS_SLOTS);
    if (slot < 0)
        return -SG_ENOMEM;
    result = file_find(path, flags & FS_CREATE, &file);
    if (result < 0) {
        sg_slot_give(taken, (uint32_t)slot);
        return result;
    }
    open_files[slot] = (struct open_file){.client = sg_caller(), .file = file};
    return slot + 1;
}

long fs_read_impl(long id, char *data, long length)
{
    struct open_file *open = find(id);

    if (!open)
        return -SG_EBADF;
    if ((uint32_t)length > FS_MAX_TRANSFER)
        return -SG_E2BIG;
    return advance(open, file_read(open->file, open->offset, data, (uint32_t)length));
}

long fs_write_impl(long id, const char *data, long length)
{
    struct open_file *open = find(id);

    if (!open)
        return -SG_EBADF;
    if ((uint32_t)length > FS_MAX_TRANSFER)
        return -SG_E2BIG;
    return advance(open, file_write(open->file, open->offset, data, (uint32_t)length));
}

long fs_seek_impl(long id, long offset)
{
    struct open_file *open = find(id);

    if (!open)
        return -SG_EBADF;
    if (offset < 0 || offset != (int32_t)offset)
        return -SG_EINVAL;
    open->offset = (uint32_t)offset;
    return offset;
}

long fs_size_impl(long id)
{
    struct open_file *open = find(id);

    return open ? file_size(open->file) : -SG_EBADF;
}

int fs_truncate_impl(long id, long size)
{
    struct open_file *open = find(id);

    if (!open)
        return -SG_EBADF;
    if (size < 0)
        return -SG_EINVAL;
    return size == (int32_t)size ? file_truncate(open->file, (uint32_t)size) : -SG_E2BIG;
}

int fs_close_impl(long id)
{
    struct open_file *open = find(id);

    if (!open)
        return -SG_EBADF;
    open->client = 0;
    sg_slot_give(taken, (uint32_t)(open - open_files));
    return 0;
}
