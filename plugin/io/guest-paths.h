/*
 * From the names that a guest gives to files, to one name for each file. Only the run that finds
 * out which files the guest needs may look on the host. It lists the folders that it meets, and in
 * later runs no others exist.
 */
#ifndef GUEST_PATHS_H
#define GUEST_PATHS_H

#include <stdbool.h>
#include <stdint.h>

enum { NAMES_FILE, NAMES_FOLDER };

/*
 * Writes the one name into `path`, which has room for MAX_NAME_BYTES. Gives NAMES_FILE, whether or
 * not that file exists, or NAMES_FOLDER, or a negative errno.
 */
int resolve_path(const char *name, char *path);

/* For `machine_ready`. */
void open_host_folder(void);
bool may_look_on_host(void);

/* Opens for reading what is certainly a plain file, and gives -1 for anything else. */
int open_on_host(const char *path);

#endif
