#include "workload.h"

static _Noreturn void finish(bool passed)
{
    (void)sg_syscall(SG_SYS_FINISH, passed, 0);
    __builtin_unreachable();
}

void sg_pass(void)
{
    finish(true);
}

void sg_fail(const char *check)
{
    sg_print(check);
    sg_print(" is false\n");
    finish(false);
}

void sg_fail_equal(const char *check, int32_t actual, int32_t expected)
{
    sg_print(check);
    sg_print(" is ");
    sg_print_number(actual);
    sg_print(", expected ");
    sg_print_number(expected);
    sg_print("\n");
    finish(false);
}

uint32_t sg_frames_in_use(void)
{
    uint32_t count = 0;

    for (uint32_t frame = 0; frame < sg_info.frame_count; frame++)
        count += sg_syscall(SG_SYS_FRAME_USERS, frame, 0) != 0;
    return count;
}
