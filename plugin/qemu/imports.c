/* Finds the functions and variables that imports.h lists. */
#define _GNU_SOURCE
#include "qemu/imports.h"

#include <dlfcn.h>
#include <string.h>
#include <unistd.h>

#include "qemu/symbol-table.h"

#define DEFINE_FUNCTION(result, name, parameters) result(*name) parameters;
#define DEFINE_VARIABLE(type, name) type *name;
QEMU_IMPORTS(DEFINE_FUNCTION, DEFINE_VARIABLE)

struct import {
    const char *name;
    void *pointer; /* to the plugin's variable of that name */
};

#define IMPORT(type, name, ...) {#name, &name},
static const struct import required[] = {PLUGIN_INTERFACE(IMPORT, IMPORT)
                                             REQUIRED_INTERNALS(IMPORT, IMPORT){0}};
static const struct import for_warm[] = {WARM_INTERNALS(IMPORT, IMPORT){0}};
static const struct import for_architectures[] = {ARCHITECTURE_INTERNALS(IMPORT, IMPORT){0}};

static const struct {
    const char *name, *formerly;
} renamed[] = {
    {"bql_lock_impl", "qemu_mutex_lock_iothread_impl"},
    {"bql_unlock", "qemu_mutex_unlock_iothread"},
    {"queue_tb_flush", "tb_flush"},
    /* That was an int. The host is little-endian, so the bool is its lowest byte. */
    {"one_insn_per_tb", "singlestep"},
};

static const char *missing_for_warm;

/* The address of a function or variable in QEMU or in one of its libraries, or NULL. */
static void *find_symbol(const char *name)
{
    void *exported = dlsym(RTLD_DEFAULT, name);
    return exported ? exported : find_in_symbol_table(name);
}

static void *find_by_any_name(const char *name)
{
    void *found = find_symbol(name);
    for (size_t i = 0; !found && i < sizeof renamed / sizeof *renamed; i++)
        if (!strcmp(name, renamed[i].name))
            found = find_symbol(renamed[i].formerly);
    return found;
}

/* Gives the name of the first that was not found, or NULL. */
static const char *import_all(const struct import *imports)
{
    const char *missing = NULL;
    for (const struct import *each = imports; each->name; each++) {
        void *found = find_by_any_name(each->name);
        memcpy(each->pointer, &found, sizeof found);
        if (!found && !missing)
            missing = each->name;
    }
    return missing;
}

void import_from_qemu(void)
{
    const char *missing = import_all(required);
    if (missing) {
        fprintf(stderr, "superglue: error: this QEMU does not export %s, and %s\n", missing,
                has_symbol_table() ? "its symbol table lacks it too"
                                   : "it has no symbol table or debug file");
        _exit(1);
    }
    missing_for_warm = import_all(for_warm);
    import_all(for_architectures);
}

const char *missing_warm_import(void)
{
    return missing_for_warm;
}

void unsupported(const char *what)
{
    fprintf(stderr, "superglue: error: the plugin cannot %s in this QEMU\n", what);
    _exit(1);
}
