/*
 * What QEMU's snapshots leave out of a RISC-V machine: the timer's offset and alarm, the
 * supervisor's alarm and the floating-point flags. Just before a snapshot is saved, the fields of
 * the processors and of the timer are copied to memory that it does hold.
 */
#include "arch/cpu.h"
#include "checkpoint/checkpoint.h"

#define MAX_WORDS 32768

/* A pointer means nothing in another QEMU, but the time of a timer that it leads to does. */
static struct word {
    enum { POINTER, NUMBER, TIMER } kind;
    int64_t value;
} * words;

static size_t word_count;

/* The machine's timer has an array with one for each processor, and only the first one runs. */
static struct qemu_timer *timer_behind(uintptr_t field)
{
    uintptr_t first;
    if (timer_at(field))
        return timer_at(field);
    return peek(field, &first, sizeof first) ? timer_at(first) : NULL;
}

static void keep(uintptr_t *field, struct word *word)
{
    const struct qemu_timer *timer = timer_behind(*field);
    *word = timer ? (struct word){TIMER, timer->expiry}
                  : (struct word){is_pointer(*field) ? POINTER : NUMBER, *field};
}

static void restore_word(uintptr_t *field, struct word *word)
{
    struct qemu_timer *timer = word->kind == TIMER ? timer_behind(*field) : NULL;
    if (timer && word->value < 0)
        timer_del(timer);
    else if (timer)
        timer_mod_ns(timer, word->value);
    else if (word->kind == NUMBER && *field != (uintptr_t)word->value && !is_pointer(*field))
        *field = word->value;
}

static void visit(uint8_t *object, uint8_t *from, void (*action)(uintptr_t *, struct word *))
{
    uint8_t *end = object + size_of_type(object_get_typename(object));
    for (; from && from < end && word_count < MAX_WORDS; from += sizeof(uintptr_t))
        action((uintptr_t *)from, &words[word_count++]);
}

static void visit_all(void (*action)(uintptr_t *, struct word *))
{
    uint8_t *cpu = qemu_get_cpu(0),
            *timer = object_resolve_path_type("", "riscv.aclint.mtimer", NULL);
    word_count = 0;
    if (timer)
        visit(timer, timer + size_of_type("sys-bus-device"), action);
    visit(cpu, registers_of(cpu), action);
}

void keep_unmigrated_state(void)
{
    if (!words)
        return;
    visit_all(keep);
    state_memory_written(words, word_count * sizeof *words);
}

void restore_unmigrated_state(void)
{
    if (words)
        visit_all(restore_word);
}

static void machine_ready(void)
{
    if (riscv_cpu_gdb_read_register)
        words = state_memory("superglue.snapshot-gaps", MAX_WORDS * sizeof *words);
}

MODULE(snapshot_gaps, .machine_ready = machine_ready);
