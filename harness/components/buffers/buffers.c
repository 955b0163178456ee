/* Shared buffers. A server can only read a request page, so its fault cannot change a request. */
#include "buffers_server.h"
#include "lend.h"
#include "stub.h"

/* Gives the physical address, which is never 0. */
static int32_t share(uint32_t component, const void *page, bool writable)
{
    return sg_syscall(SG_SYS_SHARE, SG_PAGE_NAME(component, page), writable);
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

long buffers_lend_impl(uint32_t page, uint32_t borrower, int writable)
{
    const char *address = (char *)sg_lent_by(sg_caller()) + page * SG_PAGE_SIZE;

    if (page >= SG_LENT_PAGES || borrower >= sg_info.component_count)
        return -SG_EINVAL;
    sg_assert(borrower == sg_caller() || share(borrower, address, writable));
    return share(sg_caller(), address, true);
}
