/*
 * Reads QEMU's symbol table, from its program file or else from its separate debug file. A QEMU
 * that is built without loadable modules exports only the official plugin interface.
 *
 * A debug file is looked for where GDB looks, and is used only if it has the program's build ID.
 */
#define _GNU_SOURCE
#include "qemu/symbol-table.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <link.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "qemu/patch.h"

#define DEBUG_FOLDER "/usr/lib/debug"

/* A note begins with three words and the name "GNU". */
enum { NOTE_HEADER_BYTES = 16, MAX_BUILD_ID_BYTES = 64 };

struct bytes {
    const char *start;
    size_t length;
};

static struct hsearch_data addresses;

/* Empty if the part does not lie inside the whole, as in a truncated file. */
static struct bytes part_of(struct bytes whole, uint64_t offset, uint64_t length)
{
    if (offset > whole.length || length > whole.length - offset)
        return (struct bytes){0};
    return (struct bytes){whole.start + offset, length};
}

static const char *string_at(struct bytes strings, uint64_t offset)
{
    bool ends =
        offset < strings.length && memchr(strings.start + offset, 0, strings.length - offset);
    return ends ? strings.start + offset : "";
}

/* The file stays mapped, as the table's keys point into it. */
static struct bytes map_file(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return (struct bytes){0};
    size_t length = lseek(file, 0, SEEK_END);
    const char *start = mmap(NULL, length, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    return start == MAP_FAILED ? (struct bytes){0} : (struct bytes){start, length};
}

static struct bytes section_named(struct bytes file, const char *name)
{
    const ElfW(Ehdr) *header = (const void *)part_of(file, 0, sizeof *header).start;
    if (!header || memcmp(header->e_ident, ELFMAG, SELFMAG) ||
        header->e_shstrndx >= header->e_shnum)
        return (struct bytes){0};
    const ElfW(Shdr) *sections =
        (const void *)part_of(file, header->e_shoff, header->e_shnum * sizeof *sections).start;
    if (!sections)
        return (struct bytes){0};
    const ElfW(Shdr) *names = &sections[header->e_shstrndx];
    for (const ElfW(Shdr) *each = sections; each < sections + header->e_shnum; each++) {
        const char *own = string_at(part_of(file, names->sh_offset, names->sh_size), each->sh_name);
        if (each->sh_type != SHT_NOBITS && !strcmp(own, name))
            return part_of(file, each->sh_offset, each->sh_size);
    }
    return (struct bytes){0};
}

static struct bytes build_id_of(struct bytes file)
{
    struct bytes note = section_named(file, ".note.gnu.build-id");
    return part_of(note, NOTE_HEADER_BYTES, note.length - NOTE_HEADER_BYTES);
}

/* Takes only global symbols. The compiler may have changed the arguments of a local function. */
static bool load_symbols(struct bytes file)
{
    struct bytes table = section_named(file, ".symtab");
    struct bytes names = section_named(file, ".strtab");
    size_t count = table.length / sizeof(ElfW(Sym));
    if (!count || !names.length || !hcreate_r(2 * count, &addresses))
        return false;
    for (const ElfW(Sym) *symbol = (const void *)table.start; count--; symbol++) {
        unsigned type = ELF64_ST_TYPE(symbol->st_info);
        if (symbol->st_shndx == SHN_UNDEF || ELF64_ST_BIND(symbol->st_info) == STB_LOCAL ||
            (type != STT_FUNC && type != STT_OBJECT))
            continue;
        ENTRY entry = {(char *)string_at(names, symbol->st_name),
                       (void *)(qemu_program()->dlpi_addr + symbol->st_value)};
        ENTRY *entered;
        hsearch_r(entry, ENTER, &entered, &addresses);
    }
    return true;
}

static bool load_debug_file(struct bytes id, const char *folder, const char *below,
                            const char *name)
{
    char path[3 * PATH_MAX];
    snprintf(path, sizeof path, "%s%s/%s", folder, below, name);
    struct bytes file = map_file(path);
    struct bytes own = build_id_of(file);
    return own.length == id.length && !memcmp(own.start, id.start, id.length) && load_symbols(file);
}

static bool load_from_debug_files(struct bytes file, const char *folder)
{
    struct bytes id = build_id_of(file);
    if (id.length < 2 || id.length > MAX_BUILD_ID_BYTES)
        return false;
    char by_id[2 * MAX_BUILD_ID_BYTES + sizeof "/.debug"];
    char *end = by_id;
    for (size_t i = 0; i < id.length; i++)
        end += sprintf(end, i ? "%02x" : "%02x/", (unsigned char)id.start[i]);
    strcpy(end, ".debug");
    const char *linked = string_at(section_named(file, ".gnu_debuglink"), 0);
    return load_debug_file(id, DEBUG_FOLDER, "/.build-id", by_id) ||
           load_debug_file(id, folder, "", linked) ||
           load_debug_file(id, folder, "/.debug", linked) ||
           load_debug_file(id, DEBUG_FOLDER, folder, linked);
}

/* The file that is mapped at the program's headers. /proc/self/exe may be the dynamic loader. */
static bool find_program(char path[PATH_MAX])
{
    FILE *maps = fopen("/proc/self/maps", "re");
    if (!maps)
        return false;
    uintptr_t headers = (uintptr_t)qemu_program()->dlpi_phdr;
    bool found = false;
    for (char line[PATH_MAX]; !found && fgets(line, sizeof line, maps);) {
        uintptr_t start;
        uintptr_t end;
        found = sscanf(line, "%lx-%lx %*s %*s %*s %*s %[^\n]", &start, &end, path) == 3 &&
                headers >= start && headers < end;
    }
    fclose(maps);
    return found;
}

bool has_symbol_table(void)
{
    static bool has_looked;
    static bool is_loaded;
    if (has_looked)
        return is_loaded;
    has_looked = true;
    char path[PATH_MAX];
    if (!find_program(path))
        return false;
    struct bytes file = map_file(path);
    is_loaded = load_symbols(file) || load_from_debug_files(file, dirname(path));
    return is_loaded;
}

void *find_in_symbol_table(const char *name)
{
    ENTRY *found = NULL;
    if (has_symbol_table())
        hsearch_r((ENTRY){.key = (char *)name}, FIND, &found, &addresses);
    return found ? found->data : NULL;
}
