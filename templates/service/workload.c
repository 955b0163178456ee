/* A client that uses the service and judges it. Faults are injected while the window is open. */
#include "workload.h"
#include "account.h"

void customer(void)
{
    long savings, current;

    sg_window_open();
    savings = account_open(100);
    current = account_open(0);
    sg_check(savings > 0 && current > 0 && savings != current);
    sg_check_equal(account_deposit(savings, 50), 150);
    sg_check_equal(account_freeze(savings), 0);
    for (long month = 1; month <= 3; month++) {
        sg_check_equal(account_deposit(current, 10), 10 * month);
        sg_check_equal(account_deposit(savings, 10), -SG_EBUSY);
    }
    sg_check_equal(account_close(current), 0);
    sg_window_close();

    /* Going on afterwards shows damage that has lain hidden. */
    sg_check_equal(account_deposit(current, 1), -SG_EBADF);
    sg_check_equal(account_thaw(savings), 0);
    sg_check_equal(account_deposit(savings, 1), 151);

    /* One more crash shows damage in what recovery would use. */
    sg_crash_if_recoverable(SG_COMPONENT(account));
    sg_check_equal(account_deposit(current, 1), -SG_EBADF);
    sg_check_equal(account_deposit(savings, 1), 152);
    sg_check_equal(account_close(savings), 0);
    sg_pass();
}
