/* Takes in all that the guest prints, and stops it when it has printed one of the runner's texts.
 */
#include "io/consoles.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "core/module.h"
#include "events/events.h"
#include "qemu/patch.h"

#define ESCAPE 0x1b
#define MAX_TRANSCRIPT (64 << 20)
#define OBJECT_CLASS_WORDS 12 /* the part that every class has, before its own methods */
#define HASH_FACTOR 0x9e3779b97f4a7c15ull

void *qemu_chr_find(const char *name);
void *object_class_by_name(const char *type);

enum escape_state { IN_TEXT, AFTER_ESCAPE, IN_CONTROL_SEQUENCE, IN_CHARACTER_SET };

static TABLE char console_ids[MAX_CONSOLES][MAX_NAME_BYTES];
static FIELD uint64_t watched_consoles; /* a bit for each */
static FIELD uint64_t used_consoles;    /* those that the guest has printed on, watched or not */
static TABLE uint64_t text_lengths[MAX_MARKERS];
static TABLE uint8_t texts[MAX_MARKERS][MAX_TEXT_BYTES];

/* The runner clears these at `start`. The transcript has the watched consoles' output, merged. */
static STATE uint64_t output_length, output_hashes[MAX_CONSOLES];
static STATE uint8_t escape_states[MAX_CONSOLES];
/* How much of each text ends the output as it was printed, and with no escape codes. */
static STATE uint16_t matched[MAX_CONSOLES][MAX_MARKERS][2];

typedef int output_writer(void *device, const uint8_t *bytes, int length);
static output_writer *write_to_file;
static void *devices[MAX_CONSOLES];
static int transcript;

unsigned match_further(const uint8_t *text, unsigned length, unsigned count, uint8_t byte)
{
    for (unsigned kept = count < length ? count + 1 : length; kept-- > 0;)
        if (text[kept] == byte && !memcmp(text, text + count - kept, kept))
            return kept + 1;
    return 0;
}

/* Whether a terminal shows the byte, which it does not with those of a colour code. */
static bool is_shown(uint8_t *state, uint8_t byte)
{
    enum escape_state before = *state;
    if (byte == ESCAPE)
        *state = AFTER_ESCAPE;
    else if (before == AFTER_ESCAPE && (byte == '[' || byte == '('))
        *state = byte == '[' ? IN_CONTROL_SEQUENCE : IN_CHARACTER_SET;
    else if (before != IN_CONTROL_SEQUENCE || byte < ' ' || byte >= '@')
        *state = IN_TEXT;
    return *state == IN_TEXT && (before == IN_TEXT || before == AFTER_ESCAPE || byte < ' ');
}

/* The markers whose text this byte completes. */
static uint64_t match_texts(unsigned console, uint8_t byte, bool shown)
{
    uint64_t complete = 0;
    for (unsigned marker = 0; marker < MAX_MARKERS; marker++) {
        unsigned length = text_lengths[marker];
        for (unsigned way = 0; length && way <= shown; way++) {
            uint16_t *count = &matched[console][marker][way];
            *count = match_further(texts[marker], length, *count, byte);
            complete |= *count == length ? MARKER(marker) : 0;
        }
    }
    return complete;
}

static void write_transcript(const uint8_t *bytes, size_t length, uint64_t position)
{
    if (position < MAX_TRANSCRIPT && pwrite(transcript, bytes, length, position) != (ssize_t)length)
        unsupported("keep the guest's output");
}

void print_on(unsigned console, const uint8_t *bytes, size_t length)
{
    used_consoles |= length ? 1ull << console : 0;
    if (!(watched_consoles >> console & 1))
        return;
    write_transcript(bytes, length, output_length);
    output_length += length;
    bool stop = false;
    for (const uint8_t *byte = bytes; byte < bytes + length; byte++) {
        uint64_t hash = (output_hashes[console] + *byte + 1) * HASH_FACTOR;
        output_hashes[console] = hash ^ hash >> 32;
        bool shown = is_shown(&escape_states[console], *byte);
        stop |=
            note_events(match_texts(console, *byte, shown), (struct evidence){.number = console});
        if (shown)
            input_sees(console, *byte);
    }
    if (stop)
        stop_guest(STOP_SERIAL);
}

void *console_device(unsigned console)
{
    return devices[console];
}

static int write_to_device(void *device, const uint8_t *bytes, int length)
{
    for (unsigned console = 1; console < MAX_CONSOLES; console++) {
        if (devices[console] == device) {
            print_on(console, bytes, length);
            return length;
        }
    }
    return write_to_file(device, bytes, length);
}

/*
 * The consoles are character devices of the class for files, whose method for writing is replaced.
 * That method is the first for which the class of all character devices has a default.
 */
static void machine_ready(void)
{
    void **general = object_class_by_name("chardev"), **file = object_class_by_name("chardev-file");
    unsigned slot = OBJECT_CLASS_WORDS;
    while (slot < 2 * OBJECT_CLASS_WORDS && !is_qemu_code(general[slot]))
        slot++;
    if (!is_qemu_code(general[slot]) || general[slot] == file[slot])
        unsupported("watch the consoles");
    write_to_file = file[slot];
    file[slot] = write_to_device;
    for (unsigned console = 1; console < MAX_CONSOLES; console++)
        devices[console] = console_ids[console][0] ? qemu_chr_find(console_ids[console]) : NULL;
}

static bool install(void)
{
    transcript = open_runner_file("serial", O_WRONLY);
    return transcript >= 0;
}

MODULE(consoles, .install = install, .machine_ready = machine_ready);
