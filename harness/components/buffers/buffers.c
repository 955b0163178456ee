/* Shared buffers. Only a buffer's producer may write to it, so a fault cannot spread through one.
 */
#include "buffers_server.h"
#include "stub.h"

static bool share(uint32_t component, const void *page, bool writable)
{
    return sg_syscall(SG_SYS_SHARE, SG_PAGE_NAME(component, page), writable) != 0;
}

int buffers_connect_impl(uint32_t server)
{
    struct sg_buffers *buffers = sg_server_buffers();

    if (server >= sg_info.component_count || server == sg_caller())
        return -SG_EINVAL;
    sg_assert(share(sg_caller(), buffers->request, true) && share(server, buffers->request, false));
    sg_assert(share(sg_caller(), buffers->reply, true) && share(server, buffers->reply, true));
    return 0;
}
