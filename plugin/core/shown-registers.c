/*
 * Shows the runner the registers at a stop by count, which is where faults are made. It can then
 * send the stub a fault and the order to go on together, without waiting to read the register.
 */
#include "arch/cpu.h"
#include "core/module.h"

/* By their numbers in the GDB stub, up to the program counter. */
static FIELD uint64_t core_registers[33];
static FIELD uint64_t core_register_count;

static void stopped(void)
{
    core_register_count = reasons & STOP_COUNT ? pc_register(processor) + 1 : 0;
    for (unsigned number = 0; number < core_register_count; number++)
        core_registers[number] = read_register(processor, number);
}

MODULE(shown_registers, .stopped = stopped);
