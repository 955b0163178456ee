/* Types the target's `input` on a console, at times that only the guest's clock decides. */
#include <stdbool.h>

#include "core/module.h"
#include "io/consoles.h"

/* In instructions. The first lets a guest finish setting up its port, which may empty it. */
#define FIRST_DELAY 5000
#define KEY_DELAY 200
#define LONGEST_DELAY_NS 10000000

static struct qemu_timer timer;

static const struct prompt *next_prompt(void)
{
    return &shared.prompts[shared.prompts_seen];
}

static bool awaits_prompt(void)
{
    return next_prompt()->text.length && next_prompt()->position == shared.input_typed;
}

static void arm_timer(void)
{
    uint64_t due = shared.input_begun ? shared.input_due_ns : shared.input_latest_ns;
    if (due)
        timer_mod_ns(&timer, due);
    else
        timer_del(&timer);
}

static void type_after(uint64_t delay_ns)
{
    bool more = shared.input_typed < shared.input_length && !awaits_prompt();
    shared.input_begun = true;
    shared.input_delay_ns = more ? delay_ns : 0;
    shared.input_due_ns = more ? qemu_clock_get_ns(CLOCK_VIRTUAL) + delay_ns : 0;
    arm_timer();
}

/* It tries a full port ever more seldom, so that a guest can still be found to be asleep. */
static void type_key(void *data)
{
    (void)data;
    void *device = console_device(shared.input_console);
    if (awaits_prompt() || !qemu_chr_be_can_write(device)) {
        uint64_t longer = 2 * shared.input_delay_ns + shared.instruction_ns;
        type_after(longer < LONGEST_DELAY_NS ? longer : LONGEST_DELAY_NS);
        return;
    }
    qemu_chr_be_write(device, &shared.input_bytes[shared.input_typed++], 1);
    type_after(KEY_DELAY * shared.instruction_ns);
}

static bool is_typing(void)
{
    return shared.input_length && console_device(shared.input_console);
}

void input_sees(unsigned console, uint8_t byte)
{
    if (console != shared.input_console || !is_typing())
        return;
    if (!shared.input_begun)
        type_after(FIRST_DELAY * shared.instruction_ns);
    if (!awaits_prompt())
        return;
    uint64_t length = next_prompt()->text.length;
    shared.prompt_matched =
        match_further(next_prompt()->text.bytes, length, shared.prompt_matched, byte);
    if (shared.prompt_matched == length) {
        shared.prompts_seen++;
        shared.prompt_matched = 0;
        type_after(KEY_DELAY * shared.instruction_ns);
    }
}

size_t read_input(uint8_t *into, size_t room)
{
    size_t count = 0;
    while (count < room && shared.input_read < shared.input_length &&
           !(count && into[count - 1] == '\n'))
        into[count++] = shared.input_bytes[shared.input_read++];
    return count;
}

static void machine_ready(void)
{
    timer_init_full(&timer, NULL, CLOCK_VIRTUAL, 1, 0, type_key, NULL);
}

static void resumed(void)
{
    if (!is_typing())
        return;
    if (shared.input_may_begin && !shared.input_begun)
        type_after(FIRST_DELAY * shared.instruction_ns);
    arm_timer();
}

MODULE(input, .machine_ready = machine_ready, .resumed = resumed, .restored = resumed);
