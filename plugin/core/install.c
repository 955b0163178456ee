/* The plugin's entry point: it maps the shared fields and starts the modules. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "core/execution.h"
#include "core/module.h"

EXPORTED int qemu_plugin_version = PLUGIN_API_VERSION;

#define DECLARE_MODULE(name)                                                                       \
    extern const struct module name##_module __attribute__((visibility("hidden")));
#define ADD_MODULE(name) modules[MODULE_##name] = name##_module;
MODULES(DECLARE_MODULE)

struct module modules[MODULE_COUNT];

/* The runner's file is mapped over `shared`, which therefore has whole pages to itself. */
enum { LARGEST_HOST_PAGE = 1 << 16 };
static union {
    struct shared fields;
    char pages[(sizeof shared + LARGEST_HOST_PAGE - 1) & -LARGEST_HOST_PAGE];
} shared_pages __attribute__((aligned(LARGEST_HOST_PAGE)));
extern struct shared shared __attribute__((alias("shared_pages")));

static char **arguments;

const char *plugin_argument(const char *name)
{
    size_t length = strlen(name);
    for (char **each = arguments; *each; each++)
        if (!strncmp(*each, name, length) && (*each)[length] == '=')
            return *each + length + 1;
    return NULL;
}

int open_runner_file(const char *name, int flags)
{
    const char *path = plugin_argument(name);
    return path ? open(path, flags) : -1;
}

static bool map_shared_fields(void)
{
    return mmap(&shared_pages, sizeof shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
                open_runner_file("control", O_RDWR), 0) != MAP_FAILED;
}

EXPORTED int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    arguments = calloc(argc + 1, sizeof *arguments);
    for (int i = 0; i < argc; i++)
        arguments[i] = strdup(argv[i]);
    import_from_qemu();
    MODULES(ADD_MODULE)
    if (!map_shared_fields())
        return -1;
    /* A guest can make QEMU abort in every experiment. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    EACH_MODULE (module, install) {
        if (!module->install())
            return -1;
    }
    install_translation(id);
    install_execution();
    return 0;
}
