#include "response.h"

struct phrase {
    const char *text;
    uint32_t length;
};

#define PHRASE(literal)                                                                            \
    {                                                                                              \
        literal, sizeof literal - 1                                                                \
    }
#define PUT(out, literal) put(out, (struct phrase)PHRASE(literal))

static const struct phrase statuses[] = {
    [OK] = PHRASE("200 OK"),
    [BAD_REQUEST] = PHRASE("400 Bad Request"),
    [NOT_FOUND] = PHRASE("404 Not Found"),
    [REQUEST_TIMEOUT] = PHRASE("408 Request Timeout"),
    [URI_TOO_LONG] = PHRASE("414 URI Too Long"),
    [HEADERS_TOO_LARGE] = PHRASE("431 Request Header Fields Too Large"),
    [INTERNAL_ERROR] = PHRASE("500 Internal Server Error"),
    [NOT_IMPLEMENTED] = PHRASE("501 Not Implemented"),
    [VERSION_NOT_SUPPORTED] = PHRASE("505 HTTP Version Not Supported"),
};

static const struct {
    struct phrase ending, type;
} types[] = {
    {PHRASE(".html"), PHRASE("text/html")},
    {PHRASE(".txt"), PHRASE("text/plain")},
    {PHRASE(".svg"), PHRASE("image/svg+xml")},
};

static struct phrase type_of(const char *path)
{
    uint32_t length = strlen(path);

    for (uint32_t i = 0; i < SG_COUNT(types); i++) {
        struct phrase ending = types[i].ending;

        if (length >= ending.length &&
            !memcmp(path + length - ending.length, ending.text, ending.length))
            return types[i].type;
    }
    return (struct phrase)PHRASE("application/octet-stream");
}

static char *put(char *out, struct phrase phrase)
{
    return (char *)memcpy(out, phrase.text, phrase.length) + phrase.length;
}

static char *put_number(char *out, uint32_t number)
{
    if (number >= 10)
        out = put_number(out, number / 10);
    *out = (char)('0' + number % 10);
    return out + 1;
}

/* There is no Date, as the guest has no calendar. */
static char *put_head(char *out, enum status status, struct phrase type, uint32_t size)
{
    out = put(PUT(out, "HTTP/1.1 "), statuses[status]);
    out = put(PUT(out, "\r\nServer: superglue\r\nConnection: close\r\nContent-Type: "), type);
    out = put_number(PUT(out, "\r\nContent-Length: "), size);
    return PUT(out, "\r\n\r\n");
}

uint32_t write_file_head(char *out, const char *path, uint32_t size)
{
    return (uint32_t)(put_head(out, OK, type_of(path), size) - out);
}

uint32_t write_error(char *out, enum status status, bool with_body)
{
    char *end =
        put_head(out, status, (struct phrase)PHRASE("text/plain"), statuses[status].length + 1);

    if (with_body)
        end = PUT(put(end, statuses[status]), "\n");
    return (uint32_t)(end - out);
}
