/* Ends a run in which a second processor starts. A board may have more, if only the first runs. */
#include "core/module.h"
#include "events/events.h"

static void machine_ready(void)
{
    for (int index = 1; qemu_get_cpu(index); index++)
        shared.other_processors_on +=
            !object_property_get_bool(qemu_get_cpu(index), "start-powered-off", NULL);
}

static void changed_processor(const struct block *block)
{
    if (processor != qemu_get_cpu(0))
        end_run(EVENT_SECOND_CORE, block->instruction->pc, 0);
}

MODULE(second_core, .machine_ready = machine_ready, .changed_processor = changed_processor);
