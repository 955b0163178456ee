"""Makes a function a GDB command."""

from collections.abc import Callable

import gdb

Action = Callable[[str], None]


def command(name: str) -> Callable[[Action], Action]:
    """The function gets the command's argument as text, and its docstring is the command's help."""

    def register(function: Action) -> Action:
        class Command(gdb.Command):
            __doc__ = function.__doc__

            def invoke(self, argument: str, from_tty: bool) -> None:
                self.dont_repeat()
                function(argument.strip())

        Command(name, gdb.COMMAND_USER)
        return function

    return register
