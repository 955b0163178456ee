"""The bundled component OS: its components, threads and tracked descriptors."""

import contextlib
import json
import os
from collections.abc import Iterator

import gdb
import gdb.types
from sg_command import command

REGION_BYTES = 4 << 20
FREE, CLOSED = 0, 0xFFFFFFFF
names = {"components": [], "threads": {}}


@command("sg-image")
def name_image(argument: str) -> None:
    """Name the image's components and threads, which the guest knows only by number. Replay does this."""
    names.update(json.loads(argument))


def kernel(name: str) -> gdb.Value:
    """By object file, as components have variables of the same names."""
    symbol = gdb.objfiles()[0].lookup_global_symbol(name) if names["components"] else None
    if symbol is None:
        raise gdb.GdbError("This command is for images of the bundled component OS.")
    return symbol.value()


def generation(component: int) -> int:
    return int(kernel("info")["generation"][component])


@contextlib.contextmanager
def address_space(component: int) -> Iterator[None]:
    root = int(kernel("components")[component]["root"].address)
    before = int(gdb.parse_and_eval("$cr3"))
    gdb.execute(f"set var $cr3 = {root}")
    try:
        yield
    finally:
        gdb.execute(f"set var $cr3 = {before}")


def source_of(pc: int) -> str:
    line = gdb.find_pc_line(pc)
    function = gdb.execute(f"info symbol {pc}", to_string=True).split(" in section")[0].strip()
    where = f" at {line.symtab.filename}:{line.line}" if line.symtab else ""
    return f"{pc:#x} {function}{where}"


@command("sg-components")
def list_components(_: str) -> None:
    """List the components: where each is, how often it has crashed, and whom it may call."""
    running = int(kernel("current")["component"]["id"])
    print("  id name         base        generation  may call")
    for number, name in enumerate(names["components"]):
        config = kernel("config")["components"][number]
        servers = [each for bit, each in enumerate(names["components"]) if int(config["capabilities"]) >> bit & 1]
        mark = "*" if number == running else " "
        print(f"{mark} {number:2} {name:12} {int(config['base']):#010x}  {generation(number):10}  {' '.join(servers)}")


@command("sg-threads")
def list_threads(_: str) -> None:
    """List the threads, each with the components that it is inside, innermost first."""
    info = kernel("info")
    for number in range(int(info["thread_count"])):
        thread = kernel("threads")[number]
        running = thread.address == kernel("running")
        top = kernel("current") if running else thread["top"]
        name = names["threads"].get(str(number), "idle")
        print(f"{'*' if running else ' '} thread {number} ({name}), priority {int(info['priority'][number])}")
        for level in range(int(top - thread["frames"][0].address), -1, -1):
            frame = thread["frames"][level]
            component = int(frame["component"]["id"])
            # The innermost frame of the running thread is in the processor, unless the kernel is running.
            live = running and frame.address == top and int(gdb.parse_and_eval("$cs")) & 3
            pc = gdb.newest_frame().pc() if live else int(frame["registers"]["eip"])
            stale = " (rebooted since)" if int(frame["generation"]) != generation(component) else ""
            print(f"    in {names['components'][component]}{stale}: {source_of(pc)}")


def print_table(table: gdb.Value, server: int) -> None:
    for slot in range(int(table["pool"]["used"])):
        record = table["records"][slot]
        entry = record["entry"]
        seen = int(entry["generation"])
        if seen == FREE:
            continue
        state = "closed" if seen == CLOSED else "current" if seen == generation(server) else "awaits recovery"
        tracked = "".join(f", {field.name} {record[field]}" for field in record.type.fields()[1:])
        if "node" in dict(gdb.types.deep_items(record.type)) and record["node"]["parent"]:
            tracked += f", child of id {int(record['node']['parent']['entry']['id'])}"
        thread = int(entry["creator"]["thread"])
        print(f"    record {slot + 1}: id {int(entry['id'])}, {state}, thread {thread}{tracked}")


@command("sg-descriptors")
def list_descriptors(argument: str) -> None:
    """List the descriptors that generated client stubs track: sg-descriptors [SERVICE]."""
    kernel("info")
    # Clients that share a table through the storage component each have a symbol for it.
    tables = {int(symbol.value().address): symbol for symbol in gdb.lookup_static_symbols("sg_table")}
    if not tables:
        print("No generated stub tracks descriptors in this image.")
    for address, symbol in sorted(tables.items()):
        service = os.path.basename(symbol.symtab.filename).removesuffix("_client.c")
        if argument and argument != service:
            continue
        # Replay loads the kernel, and then the components in order.
        client = gdb.objfiles().index(symbol.symtab.objfile) - 1
        private = 0 <= address - int(kernel("config")["components"][client]["base"]) < REGION_BYTES
        whose = names["components"][client] if private else "all its clients"
        print(f"{service} descriptors of {whose}:")
        with address_space(client):
            print_table(symbol.value(), names["components"].index(service))
