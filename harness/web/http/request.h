/* Reads the head of an HTTP/1.x request (RFC 9112), in pieces cut anywhere. */
#ifndef REQUEST_H
#define REQUEST_H

#include "fs.h"
#include "sg.h"

#define LINE_BYTES 1024
#define HEAD_BYTES 16384

enum status {
    INCOMPLETE,
    OK,
    BAD_REQUEST,
    NOT_FOUND,
    REQUEST_TIMEOUT,
    URI_TOO_LONG,
    HEADERS_TOO_LARGE,
    INTERNAL_ERROR,
    NOT_IMPLEMENTED,
    VERSION_NOT_SUPPORTED,
};

struct request {
    uint32_t head_length, line_length;
    bool has_target, is_head, needs_host, has_host;
    char path[FS_PATH_BYTES]; /* empty if no file can have the one asked for */
    char line[LINE_BYTES]; /* the start of an unfinished line: nothing later in a header matters */
};

void request_start(struct request *request);
enum status request_read(struct request *request, const char *data, uint32_t length);

#endif
