/* Owns the mailboxes, and checks that every letter arrives once, whole and in order. */
#include "letters.h"

static void expect(int box, int letter)
{
    char text[MESSAGE_MAX_BYTES];

    sg_check_equal(mailbox_receive(box, text, sizeof text), letter + 1);
    sg_check(memcmp(text, &ALPHABET[letter], (size_t)letter + 1) == 0);
}

void reader(void)
{
    sg_window_open();
    sg_check_equal(mailbox_open(INBOX, DEPTH), 0);
    sg_check_equal(mailbox_open(ARCHIVE, 1), 0);
    sg_check_equal(mailbox_send(ARCHIVE, "dropped", 7), 7);
    sg_check_equal(mailbox_close(ARCHIVE), 0);
    sg_check_equal(mailbox_open(ARCHIVE, 2), 0);
    sg_check_equal(mailbox_send(ARCHIVE, &ALPHABET[9], 10), 10);
    sg_check_equal(mailbox_send(ARCHIVE, &ALPHABET[10], 11), 11);
    for (int letter = 0; letter < LETTERS; letter++) {
        if (letter == WINDOW_LETTERS)
            sg_window_close();
        expect(INBOX, letter);
    }
    sg_check_equal(mailbox_open(ARCHIVE, 1), -SG_EEXIST);
    expect(ARCHIVE, 9);

    /* What was stored must be right too: one letter in the archive, and none in the inbox. */
    sg_crash_if_recoverable(SG_COMPONENT(mailbox));
    expect(ARCHIVE, 10);
    sg_check_equal(mailbox_send(INBOX, &ALPHABET[12], 13), 13);
    expect(INBOX, 12);
    sg_pass();
}
