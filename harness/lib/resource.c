/* G1: resource data, cut into pieces that fit a shared buffer. */
#include "storage.h"
#include "stub.h"

static uint32_t piece(uint32_t left)
{
    return sg_min(left, STORAGE_MAX_TRANSFER);
}

int32_t sg_resource_write(uint32_t key, uint32_t offset, const void *data, uint32_t bytes)
{
    for (uint32_t done = 0; done < bytes; done += piece(bytes - done)) {
        int32_t result =
            storage_write(key, offset + done, (const char *)data + done, piece(bytes - done));

        if (result < 0)
            return result;
    }
    return (int32_t)bytes;
}

int32_t sg_resource_read(uint32_t key, uint32_t offset, void *data, uint32_t bytes)
{
    uint32_t done = 0;
    int32_t result;

    do {
        result = storage_read(key, offset + done, (char *)data + done, piece(bytes - done));
        if (result < 0)
            return result;
        done += (uint32_t)result;
    } while (result == STORAGE_MAX_TRANSFER && done < bytes);
    return (int32_t)done;
}

int32_t sg_resource_size(uint32_t key)
{
    return storage_size(key);
}

int32_t sg_resource_truncate(uint32_t key, uint32_t size)
{
    return storage_truncate(key, size);
}

void sg_resource_rollback(void)
{
    sg_assert(storage_rollback() == 0);
}
