/* A client. It has no recovery code: its calls wait for the server, and outlast its crashes. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "account.h"

static void expect(const char *what, long actual, long expected)
{
    if (actual == expected)
        return;
    fprintf(stderr, "%s gave %ld, and not %ld\n", what, actual, expected);
    exit(EXIT_FAILURE);
}

int main(void)
{
    long savings = account_open(100);
    long current = account_open(0);

    expect("account_open", savings > 0 && current > 0, true);
    expect("account_freeze", account_freeze(savings), 0);
    for (long day = 1; day <= 100; day++) {
        expect("a deposit", account_deposit(current, 10), 10 * day);
        expect("a deposit in a frozen account", account_deposit(savings, 10), -SG_EBUSY);
        usleep(10000);
    }
    expect("account_thaw", account_thaw(savings), 0);
    expect("a deposit after the thaw", account_deposit(savings, 1), 101);
    expect("account_close", account_close(savings), 0);
    expect("account_close", account_close(current), 0);
    puts("every answer was right");
    return EXIT_SUCCESS;
}
