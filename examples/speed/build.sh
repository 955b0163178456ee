#!/bin/sh
# Builds the named guests of `superglue bench speed`, or all of them, into build/.
set -eu
cd "$(dirname "$0")"
mkdir -p build

# compile COMPILER SOURCE FLAGS...
compile() {
    compiler=$1
    shift
    "$compiler" -O1 -g -Wall -Wextra -Werror -ffreestanding -nostdlib -static -o "build/$guest.elf" "$@"
}

cortex_m="-mcpu=cortex-m3 -Wl,-e,run,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000"
for guest in ${*:-short preemptive paged wild}; do
    case $guest in
    short) compile arm-none-eabi-gcc sort.c $cortex_m ;;
    preemptive) compile arm-none-eabi-gcc preemptive.c $cortex_m ;;
    paged) compile riscv64-unknown-elf-gcc paged.c -march=rv64imac_zicsr -mabi=lp64 -mcmodel=medany \
        -Wl,-n,--no-relax,--no-warn-rwx-segments,--section-start=.vectors=0x80000000,-Ttext=0x80000100 ;;
    wild) compile "$(command -v x86_64-linux-gnu-gcc || echo gcc)" sort.c -m32 -fno-pie -no-pie -fno-stack-protector -mgeneral-regs-only \
        -Wl,-Ttext-segment=0x100000,--build-id=none,-z,noexecstack ;;
    *) echo "unknown guest: $guest" >&2 && exit 2 ;;
    esac
done
