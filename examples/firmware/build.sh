#!/bin/sh
# Builds build/thermostat.elf for a Cortex-M3, with newlib and semihosting. Arguments go to the compiler.
set -eu
cd "$(dirname "$0")"
mkdir -p build
arm-none-eabi-gcc -mcpu=cortex-m3 -O2 -g -Wall -Wextra -Werror --specs=nano.specs --specs=rdimon.specs \
    -Wl,--section-start=.vectors=0,-Ttext=0x1000,-Tdata=0x20000000,--defsym=stack_top=0x20010000 \
    "$@" startup.c thermostat.c -o build/thermostat.elf
