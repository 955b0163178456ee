/* What the `files` key of a composition builds into a component. */
#ifndef SG_FILES_H
#define SG_FILES_H

#include <stdint.h>

struct sg_file {
    const char *path; /* "/index.html"; null after the last file */
    const char *data;
    uint32_t size;
};

extern const struct sg_file sg_files[];

#endif
