"""The relay boards' firmware."""

import gc
import sys


def collect_garbage_every(allocated_bytes: int) -> None:
    """Makes it collect garbage early.

    Left to itself, MicroPython collects only when the heap is full. By then it is full of holes.
    """
    if hasattr(gc, "threshold"):
        gc.threshold(allocated_bytes)


def unload() -> None:
    """Give back the heap of all that was imported for a rare job, once nothing refers to it any more.

    The build links the modules that must stay into `base` and `core`. As source, all stay.
    """
    for name in list(sys.modules) if "edge.base" in sys.modules else ():
        package, _, leaf = name.partition(".")
        if name == "shared" or (package in ("edge", "shared") and leaf not in ("", "base", "core")):
            del sys.modules[name]
            globals().pop(leaf, None)


# Modules live for ever, so they should lie close together. It saves a tenth of the heap.
collect_garbage_every(4096)
