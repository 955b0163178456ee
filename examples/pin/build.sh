#!/bin/sh
# Builds both forms of the PIN check into build/.
set -eu
cd "$(dirname "$0")"
mkdir -p build

build() {
    arm-none-eabi-gcc -mcpu=cortex-m0 -O1 -g -Wall -Wextra -Werror -ffreestanding -nostdlib \
        -Wl,--section-start=.vectors=0,-Ttext=0x100,--entry=reset "$@" pin.c
}

build -o build/plain.elf
build -o build/hardened.elf -DHARDENED
