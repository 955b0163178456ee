"""Makes a function a GDB command."""

import gdb


def command(name):
    """The function gets the command's argument as text, and its docstring is the command's help."""

    def register(function):
        class Command(gdb.Command):
            __doc__ = function.__doc__

            def invoke(self, argument, from_tty):
                self.dont_repeat()
                function(argument.strip())

        Command(name, gdb.COMMAND_USER)
        return function

    return register
