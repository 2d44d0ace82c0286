"""Which interpreter runs the boards."""

import os
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec

from central.model.errors import InputError

OVERRIDE = "UNRIPPLE_MICROPYTHON"
HEAP_KB = 200


@dataclass(frozen=True)
class Interpreter:
    name: str
    program: tuple[str, ...]

    @property
    def is_micropython(self) -> bool:
        return self.name != CPYTHON.name

    def command(self, heap_kb: int = HEAP_KB) -> list[str]:
        return [*self.program, *(("-X", f"heapsize={heap_kb}K") if self.is_micropython else ())]


CPYTHON = Interpreter("CPython", (sys.executable, "-I", "-S", "-u"))


def find_interpreter() -> Interpreter:
    """Returns the one that the user names, else the wheel's, else one on the PATH, else CPython."""
    if named := os.environ.get(OVERRIDE):
        if not (program := shutil.which(named)):
            raise InputError(f"{OVERRIDE}: {named} is not a program")
        return Interpreter("MicroPython", (os.path.abspath(program),))  # noqa: PTH100
    if find_spec("micropython_unix"):
        # The wheel holds the interpreter as an extension module, which this launches.
        launch = "import micropython_unix, sys; sys.exit(micropython_unix.main())"
        return Interpreter("MicroPython", (sys.executable, "-P", "-c", launch))
    if program := shutil.which("micropython"):
        return Interpreter("MicroPython", (program,))
    return CPYTHON
