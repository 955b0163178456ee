/*
 * The ids that a service has given out in this life, and to whom. The server stub refuses any
 * other, so a service sees no id that a client has made up, even if its ids are addresses.
 */
#ifndef SG_HANDLES_H
#define SG_HANDLES_H

#include "track.h"

/* For each interface, over all of its clients. */
#ifndef SG_MAX_HANDLES
#define SG_MAX_HANDLES 1024
#endif

/* All zeros is empty. An owner is a client, or 0 where descriptors are shared. */
struct sg_handles {
    struct sg_node nodes[SG_MAX_HANDLES];
    struct sg_entry *buckets[SG_BUCKETS(SG_MAX_HANDLES)];
    struct sg_pool pool;
};

bool sg_handles_are_full(const struct sg_handles *handles);
bool sg_handle_exists(struct sg_handles *handles, uint32_t owner, sg_value id);

/* An id that is added twice must be removed twice. There must be room. */
void sg_handle_add(struct sg_handles *handles, uint32_t owner, sg_value id);
/* From now on it goes when its parent does. A parent that does not exist counts as none. */
void sg_handle_move(struct sg_handles *handles, uint32_t owner, sg_value id, sg_value parent_id);
void sg_handle_remove(struct sg_handles *handles, uint32_t owner, sg_value id);

#endif
