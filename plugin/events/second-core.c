/* A board may have more processors, as long as only the first runs. */
#include "core/module.h"
#include "events/events.h"

bool object_property_get_bool(void *object, const char *name, void **error);

static TABLE uint32_t other_processors_on;

static void machine_ready(void)
{
    for (int index = 1; qemu_get_cpu(index); index++)
        other_processors_on +=
            !object_property_get_bool(qemu_get_cpu(index), "start-powered-off", NULL);
}

static void changed_processor(const struct block *block)
{
    if (processor != qemu_get_cpu(0))
        end_run(SIGN_SECOND_CORE, block->instruction->pc, 0);
}

MODULE(second_core, .machine_ready = machine_ready, .changed_processor = changed_processor);
