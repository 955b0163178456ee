#include "referee_server.h"
#include "workload.h"

static int words[REFEREE_WORDS];
static int started, settled, arrived, finished;
static sg_waiters waiters;

int referee_add_impl(int word, int amount)
{
    sg_check(word >= 0 && word < REFEREE_WORDS);
    return words[word] += amount;
}

int referee_store_impl(int word, int value)
{
    sg_check(word >= 0 && word < REFEREE_WORDS);
    return words[word] = value;
}

int referee_start_impl(void)
{
    if (started++ == 0)
        sg_window_open();
    return 0;
}

int referee_settle_impl(void)
{
    if (++settled == WORKERS)
        sg_window_close();
    return 0;
}

int referee_crash_impl(uint32_t service)
{
    if (++arrived == WORKERS) {
        sg_crash_if_recoverable(service);
        sg_wake(&waiters);
    }
    while (arrived < WORKERS)
        sg_wait(&waiters, SG_NO_THREAD);
    return 0;
}

int referee_finish_impl(void)
{
    return WORKERS - ++finished;
}
