/* The text of responses. Each function gives the length that it wrote. */
#ifndef RESPONSE_H
#define RESPONSE_H

#include "request.h"

uint32_t write_file_head(char *out, const char *path, uint32_t size);
uint32_t write_error(char *out, enum status status, bool with_body);

#endif
