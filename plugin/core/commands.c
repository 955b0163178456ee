/*
 * Takes the runner's commands while the guest is stopped. The runner sets `command`, and then a
 * property of the machine, which it can do through the GDB stub.
 */
#include "core/execution.h"

static void obey(void *machine, bool value, void **error)
{
    (void)machine, (void)value, (void)error;
    switch (shared.command) {
    case COMMAND_SAVE:
        obey_save();
        break;
    case COMMAND_RESTORE:
        obey_restore();
        break;
    case COMMAND_RESET:
        reset_machine();
        break;
    case COMMAND_BEFORE_SNAPSHOT:
        keep_unmigrated_state();
        break;
    case COMMAND_AFTER_SNAPSHOT:
        restore_unmigrated_state();
        break;
    }
}

static void machine_ready(void)
{
    object_property_add_bool(qdev_get_machine(), "superglue", NULL, obey);
}

MODULE(commands, .machine_ready = machine_ready);
