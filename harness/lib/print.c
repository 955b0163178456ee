#include "sg.h"

void sg_print(const char *text)
{
    while (*text)
        (void)sg_syscall(SG_SYS_PUT_CHAR, (uint8_t)*text++, 0);
}

void sg_print_number(int32_t number)
{
    char digits[sizeof "-2147483648"];
    char *start = &digits[sizeof digits - 1];
    uint32_t rest = number < 0 ? -(uint32_t)number : (uint32_t)number;

    *start = '\0';
    do {
        *--start = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest);
    if (number < 0)
        *--start = '-';
    sg_print(start);
}
