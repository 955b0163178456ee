/* What checked code needs besides the checked build of the library. */
#include "stub.h"

int32_t sg_serve_call(uint32_t first, uint32_t second, uint32_t third);

int32_t sg_serve_call(uint32_t first, uint32_t second, uint32_t third)
{
    extern sg_function *const sg_function_table[];
    uint32_t function, fourth, fifth;

    /* The kernel gives these three in registers that C passes nothing in. */
    __asm__ volatile("" : "=b"(function), "=S"(fourth), "=D"(fifth));
    return sg_function_table[function](first, second, third, fourth, fifth);
}
