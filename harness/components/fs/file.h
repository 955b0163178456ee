/* Files: their paths and their data. */
#ifndef FILE_H
#define FILE_H

#include "fs_server.h"
#include "sg.h"

struct file;

/* Each gives a count or a negative error, and changes nothing when it fails. */
int32_t file_find(const char *path, bool create, struct file **found);
int32_t file_size(const struct file *file);
int32_t file_read(const struct file *file, uint32_t offset, char *data, uint32_t length);
int32_t file_write(struct file *file, uint32_t offset, const char *data, uint32_t length);
int32_t file_truncate(struct file *file, uint32_t size);

#endif
