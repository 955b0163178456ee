#include "fs.h"
#include "measure.h"

#define MAX_LENGTH 64
#define MAX_OFFSET 256

static const char *const paths[] = {"/a", "/log/data", "/etc/settings", "/srv/www/index.html"};
static char data[MAX_LENGTH] = "not a hole";
static long files[DESCRIPTORS];

void exercise_calls(void)
{
    for (int i = 0; i < DESCRIPTORS; i++) {
        const char *path = paths[i % SG_COUNT(paths)];

        files[i] = CALL(fs_open, path, FS_CREATE);
    }
    for (int i = 0; i < DESCRIPTORS; i++) {
        long length = 1 + (long)pick(MAX_LENGTH);

        CALL(fs_write, files[i], data, length);
        CALL(fs_seek, files[i], 0);
        sg_check_equal(CALL(fs_read, files[i], data, length), length);
        CALL(fs_size, files[i]);
        CALL(fs_truncate, files[i], 0);
        CALL(fs_close, files[i]);
    }
}

/* The first descriptor of each file also pays for loading its data. */
void exercise_recovery(void)
{
    for (int i = 0; i < DESCRIPTORS; i++) {
        files[i] = fs_open(paths[i % SG_COUNT(paths)], FS_CREATE);
        sg_check(fs_seek(files[i], (long)pick(MAX_OFFSET)) >= 0);
        sg_check_equal(fs_write(files[i], data, MAX_LENGTH), MAX_LENGTH);
    }
    maybe_crash(SG_COMPONENT(fs));
    for (int i = 0; i < DESCRIPTORS; i++)
        sg_check(FIRST_USE(1, fs_size(files[i])) >= MAX_LENGTH);
    for (int i = 0; i < DESCRIPTORS; i++) {
        sg_check_equal(fs_truncate(files[i], 0), 0);
        sg_check_equal(fs_close(files[i]), 0);
    }
}
