/* The service. It has no recovery code: a reboot zeroes it, and the generated stubs refill it. */
#include "account_server.h"

/* Room for two clients' 64 each, so that neither can take the other's place after a crash. */
#define ACCOUNTS 128

struct account {
    bool open, frozen;
    long balance;
};

static struct account accounts[ACCOUNTS];

static struct account *find(long id)
{
    return id >= 1 && id <= ACCOUNTS && accounts[id - 1].open ? &accounts[id - 1] : NULL;
}

long account_open_impl(long balance)
{
    if (balance < 0)
        return -SG_EINVAL;
    for (long id = 1; id <= ACCOUNTS; id++) {
        if (!find(id)) {
            accounts[id - 1] = (struct account){.open = true, .balance = balance};
            return id;
        }
    }
    return -SG_ENOMEM;
}

long account_deposit_impl(long id, long amount)
{
    struct account *account = find(id);

    if (!account)
        return -SG_EBADF;
    if (account->frozen)
        return -SG_EBUSY;
    if (amount < 0 || amount > INT32_MAX - account->balance)
        return -SG_EINVAL;
    account->balance += amount;
    return account->balance;
}

static int set_frozen(long id, bool frozen)
{
    struct account *account = find(id);

    if (!account)
        return -SG_EBADF;
    if (account->frozen == frozen)
        return -SG_EINVAL;
    account->frozen = frozen;
    return 0;
}

int account_freeze_impl(long id)
{
    return set_frozen(id, true);
}

int account_thaw_impl(long id)
{
    return set_frozen(id, false);
}

int account_close_impl(long id)
{
    struct account *account = find(id);

    if (!account)
        return -SG_EBADF;
    if (account->frozen)
        return -SG_EBUSY;
    account->open = false;
    return 0;
}
