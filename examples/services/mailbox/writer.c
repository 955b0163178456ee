/* In another component, and more urgent than the reader once it starts, so it finds the inbox full.
 */
#include "letters.h"
#include "timer.h"

void writer(void)
{
    /* Long enough for the reader to open the inbox and block on it. */
    sg_check(timer_wait(timer_create(1000, (long)sg_now())) > 0);
    for (int letter = 0; letter < LETTERS; letter++)
        sg_check_equal(mailbox_send(INBOX, &ALPHABET[letter], letter + 1), letter + 1);
}
