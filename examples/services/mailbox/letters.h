/* What the two ends of the workload agree on. */
#ifndef LETTERS_H
#define LETTERS_H

#include "mailbox.h"
#include "workload.h"

enum { INBOX = 1, ARCHIVE = 5, DEPTH = 2, WINDOW_LETTERS = 4, LETTERS = 7 };

/* Letter n is the first n + 1 characters of this, from character n. */
#define ALPHABET "abcdefghijklmnopqrstuvwxyz"

#endif
