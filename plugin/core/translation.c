/* Adds the plugin's callbacks to each block that QEMU translates. */
#include <stdlib.h>
#include <string.h>

#include "core/execution.h"

static struct block *blocks;
/* In instructions. A block's own record and code count as a few more. */
static uint64_t translated, most_translated;

static void before_port_write(unsigned cpu, void *data)
{
    (void)cpu, (void)data;
    note_device_write();
}

static void after_store(unsigned cpu, uint32_t info, uint64_t address, void *data)
{
    (void)cpu, (void)data;
    /* QEMU 7.2 also makes this call for the loads of some instructions. */
    if (!qemu_plugin_mem_is_store(info))
        return;
    const struct hwaddr *place = qemu_plugin_get_hwaddr(info, address);
    if (!place || qemu_plugin_hwaddr_is_io(place))
        note_device_write();
}

static void after_repeatable_store(unsigned cpu, uint32_t info, uint64_t address, void *data)
{
    (void)cpu, (void)address, (void)data;
    if (qemu_plugin_mem_is_store(info))
        note_no_restart();
}

static void after_watched_access(unsigned cpu, uint32_t info, uint64_t address, void *data)
{
    (void)cpu;
    const struct instruction *instruction = data;
    bool store = qemu_plugin_mem_is_store(info);
    uint32_t watchers = store ? instruction->store_watchers : instruction->load_watchers;
    struct access access = {instruction, address, 1u << qemu_plugin_mem_size_shift(info), info,
                            store};
    EACH_WATCHER (module, access, watchers)
        module->access(&access);
}

static void describe(struct instruction *instruction, const struct insn *insn)
{
    size_t size = qemu_plugin_insn_size(insn);
    instruction->pc = qemu_plugin_insn_vaddr(insn);
    instruction->host = qemu_plugin_insn_haddr(insn);
    instruction->length = size < sizeof instruction->bytes ? size : sizeof instruction->bytes;
    copy_instruction(insn, instruction->bytes, instruction->length);
    instruction->traits = arch.traits_of(instruction->bytes, instruction->length);
    EACH_MODULE (module, translate) {
        unsigned watch = module->translate(instruction);
        uint32_t bit = 1u << (module - modules);
        instruction->watchers |= watch & WATCH_INSTRUCTION ? bit : 0;
        instruction->load_watchers |= watch & WATCH_LOADS ? bit : 0;
        instruction->store_watchers |= watch & WATCH_STORES ? bit : 0;
    }
}

/*
 * Under -icount only a block's last instruction can reach a device. QEMU begins any other again in
 * a block of its own. Before 8.2 it does that with the last one too.
 */
static bool may_reach_device(size_t index, size_t count)
{
    return QEMU_VERSION < 802 ? count == 1 : index == count - 1;
}

/*
 * Wild runs leave translations behind that nothing uses again. When QEMU's buffer is full it
 * empties it at once, perhaps as it begins an instruction again, which would then be counted twice.
 * So the plugin empties the buffer before that, at a safe moment.
 */
static bool has_translated_too_much(void)
{
    enum { SPARE_BYTES = 2 << 20 };
    return (most_translated && translated > most_translated) ||
           tcg_code_size() + SPARE_BYTES > tcg_code_capacity();
}

static void on_translation(struct tb *tb)
{
    size_t count = qemu_plugin_tb_n_insns(tb);
    if (!count)
        return;
    struct block *block = calloc(1, sizeof *block + count * sizeof *block->instruction);
    if (!block)
        abort();
    block->older = blocks;
    block->count = count;
    blocks = block;
    translated += count + 4;
    if (has_translated_too_much())
        discard_before_next_block();
    for (size_t i = 0; i < count; i++) {
        struct insn *insn = qemu_plugin_tb_get_insn(tb, i);
        struct instruction *each = &block->instruction[i];
        describe(each, insn);
        block->watchers |= each->watchers;
        if (i == 0)
            qemu_plugin_register_vcpu_insn_exec_cb(insn, before_block, CALLBACK_NO_REGISTERS,
                                                   block);
        else
            count_inline(insn, &shared.steps);
        if (each->traits & WRITES_PORT)
            qemu_plugin_register_vcpu_insn_exec_cb(insn, before_port_write, CALLBACK_NO_REGISTERS,
                                                   NULL);
        if (each->traits & REPEATS_AFTER_STORE)
            qemu_plugin_register_vcpu_mem_cb(insn, after_repeatable_store, CALLBACK_NO_REGISTERS,
                                             MEMORY_WRITES, NULL);
        if (may_reach_device(i, count))
            qemu_plugin_register_vcpu_mem_cb(insn, after_store, CALLBACK_NO_REGISTERS,
                                             MEMORY_WRITES, NULL);
        if (each->load_watchers || each->store_watchers)
            qemu_plugin_register_vcpu_mem_cb(insn, after_watched_access, CALLBACK_NO_REGISTERS,
                                             each->load_watchers ? MEMORY_ACCESSES : MEMORY_WRITES,
                                             each);
    }
    note_place(block);
}

static void on_flush(void)
{
    forget_blocks();
    translated = 0;
    for (struct block *block; (block = blocks); free(block))
        blocks = block->older;
}

void discard_translations(void)
{
    if (blocks)
        queue_tb_flush(processor);
}

void keep_translations(void)
{
    if (most_translated < 50000 + 2 * translated)
        most_translated = 50000 + 2 * translated;
}

void install_translation(uint64_t id)
{
    call_on_translation(id, on_translation);
    call_on_flush(id, on_flush);
}
