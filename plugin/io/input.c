/* Types the target's `input` on a console, at times that only the guest's clock decides. */
#include <stdbool.h>

#include "core/module.h"
#include "io/consoles.h"

/* In instructions. The first lets a guest finish setting up its port, which may empty it. */
#define FIRST_DELAY 5000
#define KEY_DELAY 200
#define LONGEST_DELAY_NS 10000000

int qemu_chr_be_can_write(void *device);
void qemu_chr_be_write(void *device, const uint8_t *bytes, int length);

static TABLE uint8_t input_bytes[MAX_INPUT_BYTES];
static FIELD uint64_t input_length, input_console, instruction_ns;
/* Each prompt must be printed before the byte at its position is typed. */
static TABLE uint64_t prompt_positions[MAX_PROMPTS], prompt_lengths[MAX_PROMPTS + 1];
static TABLE uint8_t prompts[MAX_PROMPTS][MAX_TEXT_BYTES];

/* Typing begins when the guest first prints, at `start`, or at this time, whichever is first. */
static FIELD uint64_t input_latest_ns;
static STATE uint64_t input_may_begin; /* set by the runner at `start` */
static STATE uint64_t input_begun, input_typed, input_read, input_due_ns, input_delay_ns;
static STATE uint64_t prompts_seen, prompt_matched;

static max_align_t timer[16];

static bool awaits_prompt(void)
{
    return prompt_lengths[prompts_seen] && prompt_positions[prompts_seen] == input_typed;
}

static void arm_timer(void)
{
    uint64_t due = input_begun ? input_due_ns : input_latest_ns;
    if (due)
        timer_mod_ns(timer, due);
    else
        timer_del(timer);
}

static void type_after(uint64_t delay_ns)
{
    bool more = input_typed < input_length && !awaits_prompt();
    input_begun = true;
    input_delay_ns = more ? delay_ns : 0;
    input_due_ns = more ? qemu_clock_get_ns(CLOCK_VIRTUAL) + delay_ns : 0;
    arm_timer();
}

/* A port that is full is tried ever more seldom, so that a guest can still be found to be asleep.
 */
static void type_key(void *data)
{
    (void)data;
    void *device = console_device(input_console);
    if (awaits_prompt() || !qemu_chr_be_can_write(device)) {
        uint64_t longer = 2 * input_delay_ns + instruction_ns;
        type_after(longer < LONGEST_DELAY_NS ? longer : LONGEST_DELAY_NS);
        return;
    }
    qemu_chr_be_write(device, &input_bytes[input_typed++], 1);
    type_after(KEY_DELAY * instruction_ns);
}

static bool is_typing(void)
{
    return input_length && console_device(input_console);
}

void input_sees(unsigned console, uint8_t byte)
{
    if (console != input_console || !is_typing())
        return;
    if (!input_begun)
        type_after(FIRST_DELAY * instruction_ns);
    if (!awaits_prompt())
        return;
    uint64_t length = prompt_lengths[prompts_seen];
    prompt_matched = match_further(prompts[prompts_seen], length, prompt_matched, byte);
    if (prompt_matched == length) {
        prompts_seen++;
        prompt_matched = 0;
        type_after(KEY_DELAY * instruction_ns);
    }
}

size_t read_input(uint8_t *into, size_t room)
{
    size_t count = 0;
    while (count < room && input_read < input_length && !(count && into[count - 1] == '\n'))
        into[count++] = input_bytes[input_read++];
    return count;
}

static void machine_ready(void)
{
    timer_init_full(timer, NULL, CLOCK_VIRTUAL, 1, 0, type_key, NULL);
}

static void resumed(void)
{
    if (!is_typing())
        return;
    if (input_may_begin && !input_begun)
        type_after(FIRST_DELAY * instruction_ns);
    arm_timer();
}

MODULE(input, .machine_ready = machine_ready, .resumed = resumed, .restored = resumed);
