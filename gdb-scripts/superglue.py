"""GDB commands for looking at a replayed fault. `superglue replay --gdb` loads this file."""

import os
import sys

sys.dont_write_bytecode = True  # The folder belongs to the installed package.
sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

import sg_fault  # noqa: E402,F401
import sg_system  # noqa: E402,F401
