/* The plain dispatch, and G1: resource data goes to the storage component. */
#include "fs_server.h"

/* The plain stub's own bindings keep nothing. Under these names the linker drops them. */
#define fs_resource_write inert_write
#define fs_resource_read inert_read
#define fs_resource_size inert_size
#define fs_resource_truncate inert_truncate
#include "fs_server_base.c"
#undef fs_resource_write
#undef fs_resource_read
#undef fs_resource_size
#undef fs_resource_truncate

int32_t fs_resource_write(uint32_t key, uint32_t offset, const void *data, uint32_t bytes)
{
    return sg_resource_write(key, offset, data, bytes);
}

int32_t fs_resource_read(uint32_t key, uint32_t offset, void *data, uint32_t bytes)
{
    return sg_resource_read(key, offset, data, bytes);
}

int32_t fs_resource_size(uint32_t key)
{
    return sg_resource_size(key);
}

int32_t fs_resource_truncate(uint32_t key, uint32_t size)
{
    return sg_resource_truncate(key, size);
}

void sg_rebooted(void)
{
    sg_resource_rollback();
}
