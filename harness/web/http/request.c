#include "request.h"

#define TEXT(literal) ((struct text){literal, literal + sizeof literal - 1})

struct text {
    const char *start, *end;
};

static uint32_t length_of(struct text text)
{
    return (uint32_t)(text.end - text.start);
}

static bool equals(struct text text, struct text other)
{
    return length_of(text) == length_of(other) && !memcmp(text.start, other.start, length_of(text));
}

/* `prefix` is in lower case. */
static bool starts_caseless(struct text text, struct text prefix)
{
    if (length_of(text) < length_of(prefix))
        return false;
    for (; prefix.start < prefix.end; prefix.start++, text.start++) {
        if ((*text.start | ' ') != *prefix.start)
            return false;
    }
    return true;
}

/* Takes visible characters and the `separator` after them. Gives an empty text if either lacks. */
static struct text take_word(struct text *line, char separator)
{
    struct text word = {line->start, line->start};

    while (word.end < line->end && (uint8_t)*word.end > ' ' && *word.end != separator)
        word.end++;
    if (word.end == line->end || *word.end != separator)
        return (struct text){NULL, NULL};
    line->start = word.end + 1;
    return word;
}

static int32_t hex_digit(char character)
{
    if (character >= '0' && character <= '9')
        return character - '0';
    character |= ' ';
    return character >= 'a' && character <= 'f' ? character - 'a' + 10 : -1;
}

static bool read_path(char *path, struct text target)
{
    static const char index[] = "/index.html";
    uint32_t length = 0;
    const char *at = target.start;

    if (starts_caseless(target, TEXT("http://"))) {
        for (at += sizeof "http://" - 1; at < target.end && *at != '/' && *at != '?';)
            at++;
    } else if (*at != '/') {
        return false;
    }
    for (; at < target.end && *at != '?'; at++, length++) {
        int32_t character = (uint8_t)*at;

        if (character == '%') {
            if (target.end - at < 3 || hex_digit(at[1]) < 0 || hex_digit(at[2]) < 0)
                return false;
            character = hex_digit(at[1]) * 16 + hex_digit(at[2]);
            at += 2;
        }
        if (!character)
            return false;
        if (length < FS_PATH_BYTES)
            path[length] = (char)character;
    }
    if (length <= 1)
        memcpy(path, index, sizeof index);
    else
        path[length < FS_PATH_BYTES ? length : 0] = '\0';
    return true;
}

static enum status read_request_line(struct request *request, struct text line)
{
    struct text method = take_word(&line, ' '), target = take_word(&line, ' ');
    const char *version = line.start;

    if (!length_of(method) || !length_of(target) || length_of(line) != sizeof "HTTP/1.1" - 1 ||
        memcmp(version, "HTTP/", 5) || (uint8_t)(version[5] - '0') > 9 || version[6] != '.' ||
        (uint8_t)(version[7] - '0') > 9)
        return BAD_REQUEST;
    if (version[5] != '1')
        return VERSION_NOT_SUPPORTED;
    request->is_head = equals(method, TEXT("HEAD"));
    if (!request->is_head && !equals(method, TEXT("GET")))
        return NOT_IMPLEMENTED;
    request->has_target = true;
    request->needs_host = version[7] != '0';
    return read_path(request->path, target) ? INCOMPLETE : BAD_REQUEST;
}

static enum status read_line(struct request *request, struct text line)
{
    struct text name;

    if (length_of(line) && line.end[-1] == '\r')
        line.end--;
    if (!request->has_target)
        return length_of(line) ? read_request_line(request, line) : INCOMPLETE;
    if (!length_of(line))
        return request->needs_host && !request->has_host ? BAD_REQUEST : OK;
    name = take_word(&line, ':');
    if (length_of(name) == sizeof "host" - 1 && starts_caseless(name, TEXT("host"))) {
        if (request->has_host)
            return BAD_REQUEST;
        request->has_host = true;
    }
    return length_of(name) ? INCOMPLETE : BAD_REQUEST;
}

void request_start(struct request *request)
{
    memset(request, 0, offsetof(struct request, path));
}

enum status request_read(struct request *request, const char *data, uint32_t length)
{
    for (const char *end = data + length; data < end;) {
        struct text line = {data, data};
        uint32_t room = LINE_BYTES - request->line_length;
        enum status status;

        while (line.end < end && *line.end != '\n')
            line.end++;
        data = line.end + 1;
        request->head_length += length_of(line) + (line.end < end);
        if (length_of(line) > room) {
            if (!request->has_target)
                return URI_TOO_LONG;
            line.end = line.start + room;
        }
        if (request->head_length > HEAD_BYTES)
            return HEADERS_TOO_LARGE;

        /* A whole line is read where it lies. */
        if (data > end || request->line_length) {
            memcpy(request->line + request->line_length, line.start, length_of(line));
            request->line_length += length_of(line);
            if (data > end)
                break;
            line = (struct text){request->line, request->line + request->line_length};
            request->line_length = 0;
        }
        status = read_line(request, line);
        if (status != INCOMPLETE)
            return status;
    }
    return INCOMPLETE;
}
