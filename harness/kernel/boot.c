#include "hardened.h"
#include "probe.h"
#include "x86.h"

#define CR0_PAGING (1u << 31)

/* Alone on its page, which every component maps. */
struct sg_info info __attribute__((section(".info"), aligned(SG_PAGE_SIZE)));

_Noreturn void kernel_main(void);

void print(const char *text)
{
    while (*text)
        probe_put_char(*text++);
}

void panic(const char *why)
{
    print(why);
    print("\n");
    probe_end(PROBE_PANIC);
}

void kernel_main(void)
{
    uint32_t cr0;

    cpu_init();
    paging_init();
    load_components();
    frames_init();
    device_init();
    threads_init();
    repeat_init();
    load_address_space(current->component);
    __asm__ volatile("mov %%cr0, %0" : "=r"(cr0));
    __asm__ volatile("mov %0, %%cr0" : : "r"(cr0 | CR0_PAGING) : "memory");
    clock_init();
    timer_arm(config.tick_instructions);
    enter();
}
