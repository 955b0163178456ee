/* What MODE_GUARD does at each memory access. */
#ifndef GUARD_H
#define GUARD_H

#include <stdbool.h>

#include "control.h"

static inline void mark_dirty(struct control *control, uint64_t line)
{
    for (uint64_t i = control->dirty_count; i-- > 0;)
        if (control->dirty[i] == line)
            return;
    if (control->dirty_count == MAX_DIRTY)
        control->tainted = 1;
    else
        control->dirty[control->dirty_count++] = line;
}

static inline void guard_access(struct control *control, uint32_t first, uint32_t size, bool store)
{
    uint32_t last = first + size - 1;
    if (ranges_at(&control->devices, first) || ranges_at(&control->devices, last)) {
        control->tainted = 1;
    } else if (store) {
        mark_dirty(control, first / LINE_BYTES);
        mark_dirty(control, last / LINE_BYTES);
    }
}

#endif
