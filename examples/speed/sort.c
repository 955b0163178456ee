/*
 * A quicksort of about a thousand instructions. On Cortex-M a fault ends in a handler. On i386
 * there is none, so a guest that goes astray runs through whatever it finds, or resets the machine.
 */
#include "guest.h"

#define ITEMS 16

static uint32_t items[ITEMS];
uint32_t stack[256];

void run(void)
{
    uint32_t sum = fill(items, ITEMS, 1);
    MARK(work_begin);
    quicksort(items, ITEMS);
    MARK(work_end);
    if (is_sorted(items, ITEMS, sum))
        pass();
    wrong();
}

#ifdef __i386__
/* A multiboot header, which QEMU's -kernel needs. */
__asm__(".text\n"
        ".balign 4\n"
        ".long 0x1badb002, 0, -0x1badb002\n"
        ".globl _start\n"
        "_start: mov $stack + 1024, %esp\n"
        "call run\n");
#else
__attribute__((used, section(".vectors"))) static void *const vectors[] = {stack + 256, run,
                                                                           crashed, crashed};
#endif
