/* Takes in all that the guest prints, and stops it once it has printed one of the runner's texts.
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

enum escape_state { IN_TEXT, AFTER_ESCAPE, IN_CONTROL_SEQUENCE, IN_CHARACTER_SET };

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
        unsigned length = shared.texts[marker].length;
        for (unsigned way = 0; length && way <= shown; way++) {
            uint16_t *count = &shared.matched[console][marker][way];
            *count = match_further(shared.texts[marker].bytes, length, *count, byte);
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
    shared.used_consoles |= length ? 1ull << console : 0;
    if (!(shared.watched_consoles >> console & 1))
        return;
    write_transcript(bytes, length, shared.output_length);
    shared.output_length += length;
    bool stop = false;
    for (const uint8_t *byte = bytes; byte < bytes + length; byte++) {
        uint64_t hash = (shared.output_hashes[console] + *byte + 1) * HASH_FACTOR;
        shared.output_hashes[console] = hash ^ hash >> 32;
        bool shown = is_shown(&shared.escape_states[console], *byte);
        stop |= note_events(match_texts(console, *byte, shown), (struct event){.number = console});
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
    void **general = (void **)object_class_by_name("chardev");
    void **file = (void **)object_class_by_name("chardev-file");
    unsigned slot = OBJECT_CLASS_WORDS;
    while (slot < 2 * OBJECT_CLASS_WORDS && !is_qemu_code(general[slot]))
        slot++;
    if (!is_qemu_code(general[slot]) || general[slot] == file[slot])
        unknown_layout("ChardevClass");
    write_to_file = file[slot];
    file[slot] = write_to_device;
    for (unsigned console = 1; console < MAX_CONSOLES; console++)
        devices[console] =
            shared.console_ids[console][0] ? qemu_chr_find(shared.console_ids[console]) : NULL;
}

static bool install(void)
{
    transcript = open_runner_file("serial", O_WRONLY);
    return transcript >= 0;
}

MODULE(consoles, .install = install, .machine_ready = machine_ready);
