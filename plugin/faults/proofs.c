/*
 * Proves that a fault was made, by another path than the one that made it.
 *
 * The runner changes registers, memory and code through the GDB stub, and lists each change here.
 * As the guest goes on, a register is looked up in QEMU's structure for the processor, and a byte
 * in the memory that backs its physical address. A changed instruction must be the next to run, in
 * a translation that QEMU made from the changed bytes. The guest stops at once if one is not so.
 */
#include "core/execution.h"
#include "events/exceptions.h"

static uint64_t exceptions_at_resume;

static bool is_made(struct edit *edit)
{
    uint64_t found = 0;
    if (edit->kind == EDIT_REGISTER) {
        memcpy(&found, (char *)processor + arch.register_at[edit->place], arch.register_bytes);
    } else {
        const uint8_t *host = find_physical(edit->place, 1).host;
        if (!host)
            return false;
        found = *host;
        edit->mapped_at = physical_address(processor, edit->address);
    }
    return !((found ^ edit->value) & edit->mask);
}

static void resumed(void)
{
    exceptions_at_resume = exception_entries;
    for (struct edit *edit = shared.edits; edit < shared.edits + shared.edit_count; edit++) {
        edit->proved = is_made(edit);
        if (!edit->proved)
            request_stop(STOP_UNPROVED);
    }
    shared.edit_count = 0;
}

/* A changed instruction may be longer or shorter than it was, so only the common bytes count. */
void prove_instruction(const struct instruction *next)
{
    struct replaced_code *code = &shared.replaced_code;
    size_t length = smaller(next->length, code->length);
    bool runs = next->pc == code->pc && length && !memcmp(next->bytes, code->bytes, length);
    code->fate = runs                                        ? CODE_RAN
                 : exception_entries != exceptions_at_resume ? CODE_TRAPPED
                                                             : CODE_IGNORED;
    code->length = 0;
}

/* A run can end at an exception before any block runs. */
static void stopped(void)
{
    if (shared.replaced_code.length && exception_entries != exceptions_at_resume)
        shared.replaced_code.fate = CODE_TRAPPED;
}

MODULE(proofs, .resumed = resumed, .stopped = stopped);
