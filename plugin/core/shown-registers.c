/*
 * Shows the runner the registers at a stop by count, which is where faults are made. It can then
 * send the stub a fault and the order to go on together, without waiting to read the register.
 */
#include "core/module.h"

static void stopped(void)
{
    shared.core_register_count = shared.reasons & STOP_COUNT ? arch.pc + 1 : 0;
    for (unsigned number = 0; number < shared.core_register_count; number++)
        shared.core_registers[number] = read_register(processor, number);
}

MODULE(shown_registers, .stopped = stopped);
