"""The fault itself, on any guest. src/inject/debug-session.ts writes the words that describe it."""

import re
from collections.abc import Callable

import gdb
from sg_command import command

Change = Callable[[int], int]

X87_TOP = 7 << 11

faults = []
# Registers that GDB does not show as integers: the stub's number for each, its place there, and its width.
raw_registers: dict[str, tuple[int, int, int]] = {}


def ask_stub(packet: str) -> str:
    return re.search(r'received: "(.*)"', gdb.execute(f"maint packet {packet}", to_string=True))[1]


def change_stub_register(number: int, shift: int, bits: int, change: Change) -> tuple[int, int]:
    stored = bytes.fromhex(ask_stub(f"p{number:x}"))
    whole = int.from_bytes(stored, "little")
    before = whole >> shift & (1 << bits) - 1
    whole ^= (before ^ change(before)) << shift
    ask_stub(f"P{number:x}={whole.to_bytes(len(stored), 'little').hex()}")
    after = int.from_bytes(bytes.fromhex(ask_stub(f"p{number:x}")), "little") >> shift & (1 << bits) - 1
    gdb.execute("maint flush register-cache", to_string=True)
    return before, after


def change_raw_register(name: str, change: Change) -> tuple[int, int]:
    number, shift, bits = raw_registers[name]
    if not re.fullmatch(r"st\d", name):
        return change_stub_register(number, shift, bits, change)
    # Code counts x87 registers from the top of their stack, and QEMU's stub agrees only if that is register 0.
    status, _ = change_register("fstat", lambda value: value & ~X87_TOP)
    depth = int(name[2])
    changed = change_stub_register(number - depth + (depth + (status >> 11)) % 8, shift, bits, change)
    change_register("fstat", lambda _: status)
    return changed


def change_register(name: str, change: Change) -> tuple[int, int]:
    if name in raw_registers:
        return change_raw_register(name, change)
    register = gdb.newest_frame().read_register(name)
    mask = (1 << 8 * register.type.sizeof) - 1
    before = int(register) & mask
    gdb.newest_frame().select()
    # GDB looks for its frame again afterwards, which in a corrupted stack may have no end.
    gdb.execute(f"with backtrace limit 2 -- set var ${name} = {change(before):#x}")
    return before, int(gdb.newest_frame().read_register(name)) & mask


def change_byte(address: int, change: Change) -> tuple[int, int]:
    memory = gdb.selected_inferior()
    before = bytes(memory.read_memory(address, 1))[0]
    memory.write_memory(address, bytes([change(before)]))
    return before, bytes(memory.read_memory(address, 1))[0]


class StuckBit(gdb.Breakpoint):
    """Puts the bit back after each access to its byte, and lets the guest go on."""

    def __init__(self, address: int, force: Change):
        super().__init__(f"*(char *){address:#x}", gdb.BP_WATCHPOINT, gdb.WP_ACCESS, internal=True)
        self.address, self.force = address, force

    def stop(self) -> bool:
        change_byte(self.address, self.force)
        return False


def run_once(address: int, code: bytes) -> str:
    memory = gdb.selected_inferior()
    before = bytes(memory.read_memory(address, len(code)))
    memory.write_memory(address, code)
    gdb.execute("stepi", to_string=True)
    memory.write_memory(address, before)
    return f"the code at {address:#x}: {before.hex(' ')} -> {code.hex(' ')}, for one execution"


def skip_next(no_ops: list[bytes]) -> str:
    frame = gdb.newest_frame()
    length = frame.architecture().disassemble(frame.pc())[0]["length"]
    return run_once(frame.pc(), next(no_op for no_op in no_ops if len(no_op) == length))


def run_for(count: str) -> str:
    steps, _, place = count.partition(",")
    gdb.execute(f"stepi {steps}", to_string=True)
    while place == "user" and int(gdb.parse_and_eval("$cs")) & 3 == 0:
        gdb.execute("stepi", to_string=True)
    return f"{steps} instructions later:"


def apply(fault: str) -> str:
    place, _, value = fault.partition("=")
    if place == "after":
        return run_for(value)
    if place == "skip":
        return skip_next([bytes.fromhex(no_op) for no_op in value.split(",")])
    if place == "once":
        address, code = value.split(":")
        return run_once(int(address, 16), bytes.fromhex(code))
    place, _, bit = place.partition(":")
    if not bit:
        before, after = change_register(place, lambda _: int(value, 0))
    elif value:
        stuck = StuckBit(int(place, 16), lambda byte: byte & ~(1 << int(bit)) | int(value) << int(bit))
        before, after = change_byte(stuck.address, stuck.force)
    elif place.startswith("0x"):
        before, after = change_byte(int(place, 16), lambda byte: byte ^ 1 << int(bit))
    else:
        before, after = change_register(place, lambda word: word ^ 1 << int(bit))
    return f"{place}: {before:#x} -> {after:#x}"


@command("sg-register")
def declare_register(argument: str) -> None:
    """Say where the stub keeps a register that is no integer: sg-register NAME NUMBER SHIFT BITS."""
    name, *place = argument.split()
    raw_registers[name] = tuple(map(int, place))


@command("sg-fault")
def describe(argument: str) -> None:
    """Show the fault that sg-flip makes, or set it: sg-fault eax:3 0x401020:7 pc=0xdead0000."""
    if argument:
        faults[:] = argument.split()
    print(f"The fault is {' '.join(faults)}. sg-flip makes it." if faults else "There is no fault to make.")


@command("sg-flip")
def flip(_: str) -> None:
    """Make the fault now, stepping the guest if it needs that. Doing so again undoes a plain flip."""
    for fault in faults:
        print(apply(fault))
