"""The fault itself, on any guest."""

from collections.abc import Callable

import gdb
from sg_command import command

faults = []


def change_register(name: str, change: Callable[[int], int]) -> tuple[int, int]:
    register = gdb.newest_frame().read_register(name)
    mask = (1 << 8 * register.type.sizeof) - 1
    before = int(register) & mask
    gdb.newest_frame().select()
    gdb.execute(f"set var ${name} = {change(before):#x}")
    return before, int(gdb.newest_frame().read_register(name)) & mask


def flip_byte(address: int, bit: int) -> tuple[int, int]:
    memory = gdb.selected_inferior()
    before = bytes(memory.read_memory(address, 1))[0]
    memory.write_memory(address, bytes([before ^ 1 << bit]))
    return before, bytes(memory.read_memory(address, 1))[0]


def apply(fault: str) -> tuple[str, tuple[int, int]]:
    if "=" in fault:
        name, value = fault.split("=")
        return name, change_register(name, lambda _: int(value, 0))
    place, bit = fault.rsplit(":", 1)
    if place.startswith("0x"):
        return place, flip_byte(int(place, 16), int(bit))
    return place, change_register(place, lambda value: value ^ 1 << int(bit))


@command("sg-fault")
def describe(argument: str) -> None:
    """Show the fault that sg-flip makes, or set it: sg-fault eax:3 0x401020:7 pc=0xdead0000."""
    if argument:
        faults[:] = argument.split()
    print(f"The fault is {' '.join(faults)}. sg-flip makes it." if faults else "There is no fault to make.")


@command("sg-flip")
def flip(_: str) -> None:
    """Make the fault now. Doing so again undoes a flip."""
    for fault in faults:
        place, (before, after) = apply(fault)
        print(f"{place}: {before:#x} -> {after:#x}")
