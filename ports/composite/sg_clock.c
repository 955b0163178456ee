/* Time and printing, on both sides. */
#include <cos_component.h>
#include <cos_kernel_api.h>
#include <llprint.h>
#include <ps.h>

#include "sg_system.h"

uint64_t sg_cycles_per_tick(void)
{
    return (uint64_t)cos_hw_cycles_per_usec(BOOT_CAPTBL_SELF_INITHW_BASE) * SG_TICK_MICROSECONDS;
}

uint32_t sg_now(void)
{
    return (uint32_t)(ps_tsc() / sg_cycles_per_tick());
}

/* A call takes more than a cycle, so serials never catch up with the clock. */
uint64_t sg_system_nonce(void)
{
    return ps_tsc() + 1;
}

void sg_print(const char *text)
{
    printc("%s", text);
}
