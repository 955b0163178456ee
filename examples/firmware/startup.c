/* The vector table, in front of newlib's own start-up code. */
extern char stack_top[];
void _start(void);

void HardFault_Handler(void)
{
    for (;;)
        ;
}

__attribute__((used, section(".vectors"))) static void *const vectors[16] = {
    stack_top, _start, [2 ... 15] = HardFault_Handler};
