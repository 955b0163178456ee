/*
 * The devices' state in QEMU's migration format, which has a section for each device. Only sections
 * that differ are loaded, as loading one can rebuild the memory map or discard translated code.
 */
#define _GNU_SOURCE
#include <endian.h>
#include <string.h>

#include "checkpoint/checkpoint.h"

enum { MARK_END = 0, MARK_SECTION = 4, MARK_FOOTER = 0x7e };
/* A section is its mark, a 4-byte number, a counted name, its data, a footer mark and the number.
 */
enum { NUMBER_AT = 1, NAME_AT = 6, FOOTER_BYTES = 5 };
enum { MAX_SECTIONS = 512 };

/* A section's first few loads are verified, and so is any that finds it at another length. */
enum { VERIFIED_LOADS = 8 };

struct section {
    uint32_t start, length;
};

struct saved_stream {
    size_t count;
    struct section section[MAX_SECTIONS];
    uint8_t bytes[];
};

struct channel {
    void *file;
    struct qemu_buffer *buffer;
};

static struct channel output, input;
static struct saved_stream current; /* its bytes are those of `output` */
static uint8_t loads[MAX_SECTIONS];

static struct channel open_channel(void *(*open_file)(void *channel))
{
    char *channel = qio_channel_buffer_new(4096);
    return (struct channel){open_file(channel), buffer_of(channel)};
}

void open_streams(void)
{
    output = open_channel(qemu_file_new_output);
    input = open_channel(qemu_file_new_input);
}

static void empty(const struct channel *channel)
{
    channel->buffer->used = channel->buffer->position = 0;
}

/* These hold the host's time or QEMU's run state, or are restored by other means. */
static bool is_left_out(const uint8_t *section)
{
    static const char *const names[] = {"timer", "cpu_common", "globalstate"};
    size_t length = section[NAME_AT - 1];
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strlen(names[i]) == length && !memcmp(section + NAME_AT, names[i], length))
            return true;
    return false;
}

/* A section has no length. Its end is its footer, followed by another section or by the last byte.
 */
static const uint8_t *end_of(const uint8_t *section, const uint8_t *last)
{
    uint8_t footer[FOOTER_BYTES] = {MARK_FOOTER};
    memcpy(footer + 1, section + NUMBER_AT, 4);
    for (const uint8_t *at = section; (at = memchr(at + 1, MARK_FOOTER, last - at - 1));) {
        const uint8_t *next = at + FOOTER_BYTES;
        if (next <= last && !memcmp(at, footer, FOOTER_BYTES) &&
            (next == last || (next + NAME_AT < last && *next == MARK_SECTION && !next[1] &&
                              !next[2] && next[NAME_AT - 1] && next[NAME_AT] > ' ')))
            return next;
    }
    return NULL;
}

static bool read_devices(void)
{
    void *error = NULL;
    empty(&output);
    int failed = qemu_save_device_state(output.file, &error);
    qemu_fflush(output.file);
    if (failed)
        return false;
    const uint8_t *bytes = output.buffer->data, *last = bytes + output.buffer->used - 1;
    current.count = 0;
    /* The file's header is four letters and a version. */
    for (const uint8_t *at = bytes + (memcmp(bytes, "QEVM", 4) ? 0 : 8), *end; at < last;
         at = end) {
        if (*at != MARK_SECTION || current.count == MAX_SECTIONS || !(end = end_of(at, last)))
            return false;
        if (!is_left_out(at))
            current.section[current.count++] = (struct section){at - bytes, end - at};
    }
    return true;
}

struct saved_stream *save_stream(void)
{
    if (!read_devices())
        return NULL;
    struct saved_stream *saved = reallocate(NULL, sizeof *saved + output.buffer->used);
    *saved = current;
    memcpy(saved->bytes, output.buffer->data, output.buffer->used);
    return saved;
}

static bool same_section(const struct saved_stream *saved, size_t index)
{
    struct section then = saved->section[index], now = current.section[index];
    return index < current.count && then.length == now.length &&
           !memcmp(saved->bytes + then.start, output.buffer->data + now.start, now.length);
}

bool same_stream(const struct saved_stream *saved)
{
    if (!read_devices() || current.count != saved->count)
        return false;
    for (size_t i = 0; i < saved->count; i++)
        if (!same_section(saved, i))
            return false;
    return true;
}

static void append(struct qemu_buffer *buffer, const uint8_t *bytes, size_t length)
{
    if (buffer->used + length > buffer->capacity)
        buffer->data = reallocate(buffer->data, buffer->capacity = 2 * (buffer->used + length));
    memcpy(buffer->data + buffer->used, bytes, length);
    buffer->used += length;
}

enum loading load_stream(const struct saved_stream *saved)
{
    if (!read_devices())
        return LOAD_FAILED;
    bool verify = current.count != saved->count;
    empty(&input);
    for (size_t i = 0; i < saved->count; i++) {
        if (same_section(saved, i))
            continue;
        struct section section = saved->section[i];
        append(input.buffer, saved->bytes + section.start, section.length);
        verify |= loads[i] < VERIFIED_LOADS || section.length != current.section[i].length;
        loads[i] += loads[i] < VERIFIED_LOADS;
    }
    if (input.buffer->used) {
        void *error = NULL;
        append(input.buffer, &(uint8_t){MARK_END}, 1);
        if (qemu_load_device_state(input.file, &error) < 0)
            return LOAD_FAILED;
    }
    return verify ? LOAD_TO_VERIFY : LOAD_DONE;
}

/* Has QEMU save a dummy processor, in which each word holds its own offset, and reads them back. */
bool find_processor_fields(uint32_t offsets[3])
{
    static const char subsection[] = "cpu_common/exception_index";
    size_t words = size_of_type("cpu") / 4;
    uint32_t *pretend = reallocate(NULL, 4 * words);
    for (size_t i = 0; i < words; i++)
        pretend[i] = 4 * i;
    void *error = NULL;
    empty(&output);
    vmstate_save_state(output.file, vmstate_cpu_common, pretend, NULL, &error);
    qemu_fflush(output.file);
    free(pretend);
    const uint8_t *bytes = output.buffer->data;
    const uint8_t *name = memmem(bytes, output.buffer->used, subsection, strlen(subsection));
    if (!name)
        return false;
    memcpy(offsets, bytes, 8);
    /* The subsection's version comes between its name and its field. */
    memcpy(&offsets[2], name + strlen(subsection) + 4, 4);
    for (int i = 0; i < 3; i++)
        if ((offsets[i] = be32toh(offsets[i])) >= 4 * words)
            return false;
    return true;
}
