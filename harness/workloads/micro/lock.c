#include "lock.h"
#include "measure.h"

static long locks[DESCRIPTORS];

void exercise_calls(void)
{
    for (int i = 0; i < DESCRIPTORS; i++)
        locks[i] = CALL(lock_alloc);
    for (int i = 0; i < DESCRIPTORS; i++)
        CALL(lock_take, locks[i]);
    for (int i = 0; i < DESCRIPTORS; i++) {
        CALL(lock_release, locks[i]);
        CALL(lock_free, locks[i]);
    }
}

/* Half the locks are held at the crash. */
void exercise_recovery(void)
{
    for (int i = 0; i < DESCRIPTORS; i++) {
        locks[i] = lock_alloc();
        if (i % 2)
            sg_check_equal(lock_take(locks[i]), 0);
    }
    maybe_crash(SG_COMPONENT(lock));
    for (int i = 0; i < DESCRIPTORS; i += 2) {
        FIRST_USE(1, lock_take(locks[i]));
        FIRST_USE(1, lock_release(locks[i + 1]));
        sg_check_equal(lock_release(locks[i]), 0);
    }
    for (int i = 0; i < DESCRIPTORS; i++)
        sg_check_equal(lock_free(locks[i]), 0);
}
