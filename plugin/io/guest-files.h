/*
 * The files that a guest reaches through semihosting. They are a private view: the guest sees the
 * files that the runner lists, and whatever it writes, renames or removes changes only the view.
 * A function that fails gives a negative errno.
 */
#ifndef GUEST_FILES_H
#define GUEST_FILES_H

#include <stdbool.h>
#include <stdint.h>

/* Whether it names the console or the list of features, and no file. */
bool is_special_name(const char *name);

/* `mode` is semihosting's number for one of fopen's modes. Gives a handle. */
int64_t open_file(const char *name, uint64_t mode);
int64_t close_file(uint64_t handle);
int64_t read_file(uint64_t handle, uint8_t *into, uint64_t length);
int64_t write_file(uint64_t handle, const uint8_t *from, uint64_t length);
int64_t seek_file(uint64_t handle, uint64_t position);
int64_t file_length(uint64_t handle);
int64_t is_terminal(uint64_t handle);
int64_t remove_file(const char *name);
int64_t rename_file(const char *from, const char *to);

#endif
