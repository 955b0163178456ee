/* A file is opened, a byte is written to it and read back, and it is closed. */
#include "fs.h"
#include "rounds.h"

#define PATH "/log/data"
#define KEPT_PATH "/etc/kept"

static char byte_of(int round)
{
    return (char)(0xa5 + 37 * round);
}

static void use_file(int round)
{
    long file = fs_open(PATH, FS_CREATE);
    char written = byte_of(round), read[2] = {0};

    sg_check(file > 0);
    sg_check_equal(fs_seek(file, round), round);
    sg_check_equal(fs_write(file, &written, 1), 1);
    sg_check_equal(fs_seek(file, round), round);
    sg_check_equal(fs_read(file, read, sizeof read), 1);
    sg_check_equal(read[0], written);
    sg_check_equal(fs_close(file), 0);
}

static void expect_contents(long file, const char *expected, long length)
{
    char read[16];

    sg_check_equal(fs_read(file, read, sizeof read), length);
    sg_check(memcmp(read, expected, (size_t)length) == 0);
}

static void expect_log(const char *expected)
{
    long file = fs_open(PATH, 0);

    expect_contents(file, expected, ROUNDS);
    sg_check_equal(fs_close(file), 0);
}

void writer(void)
{
    long kept = fs_open(KEPT_PATH, FS_CREATE);
    char all[ROUNDS];

    /* Open through the whole window, with its offset at the end. */
    sg_check_equal(fs_write(kept, "before", 6), 6);

    sg_window_open();
    for (int round = 0; round < ROUNDS; round++) {
        begin_round(round);
        use_file(round);
        all[round] = byte_of(round);
    }

    expect_log(all);
    sg_check_equal(fs_write(kept, " after", 6), 6);
    sg_check_equal(fs_seek(kept, 0), 0);
    expect_contents(kept, "before after", 12);

    sg_crash_if_recoverable(SG_COMPONENT(fs));
    expect_log(all);
    sg_check_equal(fs_write(kept, "!", 1), 1);
    sg_check_equal(fs_seek(kept, 0), 0);
    expect_contents(kept, "before after!", 13);
    sg_check_equal(fs_close(kept), 0);
    sg_pass();
}
