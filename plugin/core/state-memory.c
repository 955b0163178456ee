/* Memory for a module's state that is too large for the state fields. See module.h. */
#include <stdlib.h>

#include "core/module.h"

/* It is RAM to QEMU, though no guest address leads to it. So snapshots hold it too. */
void *state_memory(const char *name, uint64_t bytes)
{
    void *region = calloc(1, MEMORY_REGION_ROOM);
    memory_region_init_ram(region, NULL, name, bytes, error_fatal);
    return memory_region_get_ram_ptr(region);
}

void state_memory_written(void *start, uint64_t bytes)
{
    uint64_t offset;
    void *region = memory_region_from_host(start, &offset);
    memory_region_set_dirty(region, offset, bytes);
}
