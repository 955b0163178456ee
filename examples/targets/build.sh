#!/bin/sh
# Builds the named example guests, or all of them, into build/.
set -eu
cd "$(dirname "$0")"
mkdir -p build

# cross TOOL-PREFIX SOURCE ASSEMBLER-FLAGS LINKER-FLAGS
cross() {
    "$1as" -g $3 -o "build/$guest.o" "$2"
    "$1ld" $4 -o "build/$guest.elf" "build/$guest.o"
}

# x86 COMPILER-FLAGS-AND-SOURCES
x86() {
    "$(command -v x86_64-linux-gnu-gcc || echo gcc)" -O1 -g -Wall -Wextra -Werror -ffreestanding -nostdlib -static -fno-pie -no-pie -mgeneral-regs-only \
        -fno-stack-protector -Wl,-Ttext-segment=0x100000,--build-id=none,-z,noexecstack \
        -o "build/$guest.elf" "$@" checksum.c
}

riscv="-n -Ttext=0x80000000 --no-warn-rwx-segments"
for guest in ${*:-i386 x86_64 cortex-m cortex-a aarch64 riscv32 riscv64}; do
    case $guest in
    i386) x86 -m32 i386.S ;;
    x86_64) x86 -m64 -mno-red-zone x86_64.S ;;
    cortex-m) cross arm-none-eabi- arm.s "-mcpu=cortex-m3 --defsym CORTEX_M=1" "-Ttext=0 -Tdata=0x20000000" ;;
    cortex-a) cross arm-none-eabi- arm.s -mcpu=cortex-a15 -Ttext=0x40200000 ;;
    aarch64) cross aarch64-linux-gnu- aarch64.s "" -Ttext=0x40200000 ;;
    riscv32) cross riscv64-unknown-elf- riscv.s -march=rv32imac_zicsr "-m elf32lriscv $riscv" ;;
    riscv64) cross riscv64-unknown-elf- riscv.s -march=rv64imac_zicsr "$riscv" ;;
    *) echo "unknown guest: $guest" >&2 && exit 2 ;;
    esac
done
