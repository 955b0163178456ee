#include "mm.h"
#include "mm_peer_server.h"

long peer_alias_impl(long source, long page)
{
    return mman_alias_page(source, page);
}
