/* The marks and verdicts of workload.h. */
#include "workload.h"

__attribute__((noipa)) void sg_window_open(void)
{
}

__attribute__((noipa)) void sg_window_close(void)
{
}

void sg_pass(void)
{
    sg_print("Workload passed\n");
    for (;;)
        ;
}

void sg_fail(const char *check)
{
    sg_print(check);
    sg_print(" is false\nWorkload failed\n");
    for (;;)
        ;
}
