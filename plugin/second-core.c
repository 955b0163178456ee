/* A board may have more processors, as long as only the first runs. */
#include "module.h"
#include "signs.h"

static void changed_processor(const struct block *block)
{
    if (processor != qemu_get_cpu(0))
        end_run(SIGN_SECOND_CORE, block->instruction->pc, 0);
}

MODULE(second_core, .changed_processor = changed_processor);
