/* Threads of two components each overwrite, extend and truncate a sparse file through two
 * descriptors. */
#include "fs.h"
#include "storage.h"
#include "worker.h"

#define MAX_SIZE 1200
#define MAX_LENGTH 80

struct model {
    char path[8];
    long size;
    char data[MAX_SIZE];
    struct cursor {
        long file, offset;
    } cursors[2];
};

static struct model models[WORKERS];

static long min(long a, long b)
{
    return a < b ? a : b;
}

static void seek(struct cursor *cursor, long offset)
{
    sg_check_equal(fs_seek(cursor->file, offset), offset);
    cursor->offset = offset;
}

static void write(struct worker *worker, struct model *model, struct cursor *cursor)
{
    long length = min(1 + (long)pick(worker, MAX_LENGTH), MAX_SIZE - cursor->offset);
    char *data = &model->data[cursor->offset];

    for (long i = 0; i < length; i++)
        data[i] = (char)pick(worker, 256);
    sg_check_equal(fs_write(cursor->file, data, length), length);
    cursor->offset += length;
    if (length && cursor->offset > model->size)
        model->size = cursor->offset;
}

static long read(struct model *model, struct cursor *cursor, long length)
{
    long expected = min(length, model->size - min(cursor->offset, model->size));
    char data[4 * MAX_LENGTH];

    sg_check_equal(fs_read(cursor->file, data, length), expected);
    sg_check(memcmp(data, &model->data[cursor->offset], (size_t)expected) == 0);
    cursor->offset += expected;
    return expected;
}

static void truncate(struct model *model, long size)
{
    sg_check_equal(fs_truncate(model->cursors[0].file, size), 0);
    memset(&model->data[size], 0, (size_t)(MAX_SIZE - size));
    model->size = size;
}

static void open(struct model *model, struct cursor *cursor, int flags)
{
    *cursor = (struct cursor){fs_open(model->path, flags), 0};
    sg_check(cursor->file > 0);
}

static void operate(struct worker *worker, struct model *model)
{
    struct cursor *cursor = &model->cursors[pick(worker, 2)];
    uint32_t choice = pick(worker, 12);

    if (choice < 4) {
        write(worker, model, cursor);
    } else if (choice < 7) {
        read(model, cursor, 1 + (long)pick(worker, MAX_LENGTH));
    } else if (choice < 9) {
        seek(cursor, (long)pick(worker, choice == 7 ? MAX_SIZE : (uint32_t)model->size + 1));
    } else if (choice == 9) {
        truncate(model, (long)pick(worker, MAX_SIZE));
    } else if (choice == 10) {
        sg_check_equal(fs_close(cursor->file), 0);
        open(model, cursor, 0);
    } else {
        sg_check_equal(fs_size(cursor->file), model->size);
        sg_check_equal(fs_open("/absent", 0), -SG_ENOENT);
    }
}

/* Reads a little where the first descriptor stands, and the whole file through the second. */
static void check_file(struct model *model)
{
    read(model, &model->cursors[0], 4);
    seek(&model->cursors[1], 0);
    while (read(model, &model->cursors[1], 4 * MAX_LENGTH) > 0)
        continue;
}

static long create(int number)
{
    (void)number;
    return fs_open("/dir/0", 0);
}

void work(int number)
{
    struct worker worker = start_worker(SG_COMPONENT(fs));
    struct model *model = &models[number];

    memcpy(model->path, "/dir/0", sizeof "/dir/0");
    model->path[5] = (char)('0' + number);
    open(model, &model->cursors[0], FS_CREATE);
    open(model, &model->cursors[1], 0);
    while (next_step(&worker))
        operate(&worker, model);

    check_file(model);
    await_last_crash(&worker);
    check_file(model);
    truncate(model, 0);
    sg_check_equal(fs_close(model->cursors[0].file), 0);
    sg_check_equal(fs_close(model->cursors[1].file), 0);
    if (finish_worker()) {
        /* All that is left in storage is the directory and its size. */
        sg_check_equal(storage_blocks_used(), sg_can_recover() ? 2 : 0);
        check_capacity(&worker, create, fs_close);
        pass(&worker);
    }
}
