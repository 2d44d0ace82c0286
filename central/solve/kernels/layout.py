"""A device as the kernels see it, and how they are compiled and cached."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from central.model.time import HORIZON_SLOTS

T = HORIZON_SLOTS
NEVER = 1e30
"""The cost of what is not allowed."""

BLOCKS, DIAGRAM, CAR = range(3)
AWAY, OPTIONAL, URGENT = range(3)

Record = Any
Records = NDArray[np.void]
Indices = NDArray[np.int64]
Commands = NDArray[np.uint8]
Nodes = NDArray[np.uint16]

DEVICE = np.dtype(
    [
        ("kernel", "i8"),
        ("full_kw", "f8", T),
        ("idle_kw", "f8", T),
        ("run_slots", "i8"),  # how long a release draws `full_kw`, before `idle_kw`
        ("release_age", "i8"),  # slots released just before the horizon
        ("cap", "i2", 2 * T),  # most blocked slots, or starts, from `first` up to each slot: (1), (25)
        # Heat pumps and water heaters.
        ("settled", "u1", T),  # the commands before `first`
        ("first", "i8"),
        ("is_blocked", "i8"),  # just before `first`
        ("earliest", "i8"),  # the range of the first switch; T stands for none
        ("latest", "i8"),
        ("min_block", "i8"),
        ("max_block", "i8"),
        ("min_release", "i8"),
        ("max_release", "i8"),
        ("needs_room", "i8"),  # equation (6) holds
        ("node_start", "i8"),
        ("node_stop", "i8"),
        # Cars.
        ("presence", "u1", T),
        ("is_free", "u1", T),  # charging here costs no start
        ("is_last", "u1", T),  # a stay ends with this slot
        ("least", "i2", T),  # the range of the stay's charged slots after this one
        ("most", "i2", T),
        ("needs_start_below", "i8"),  # charged less at the horizon, a paused car must have a start left
    ],
    align=True,
)

MAX_MOVE_DEVICES = 16
MAX_NODES = 2**15
MAX_HEADS = T * T // 2 + 2 * T

SCRATCH = np.dtype(
    [
        ("full_cost", "f8", T),
        ("idle_cost", "f8", T),
        ("switch_cost", "f8", 2 * (T + 1)),  # of a block that starts at t, then of one that ends at t
        ("commands", "u1", T),
        ("power_kw", "f8", T),
        ("undo_device", "i8", MAX_MOVE_DEVICES),
        ("undo_kw", "f8", (MAX_MOVE_DEVICES, T)),
        ("undo_commands", "u1", (MAX_MOVE_DEVICES, T)),
        ("free", "f8", (T + 1, T + 1)),
        ("starting", "f8", (T + 1, T + 1)),
        ("ending", "f8", (T + 1, T + 1)),
        ("early", "i8", T + 1),  # slots assumed blocked before each of the first slots
        ("soonest", "i8", T + 1),
        ("head_end", "i8", MAX_HEADS),
        ("head_next", "i8", MAX_HEADS),
        ("head_bound", "f8", MAX_HEADS),
        ("node_cost", "f8", MAX_NODES),
        ("car_cost", "f8", (T + 1, T // 2 + 2, 2, T + 2)),
    ],
    align=True,
)
ENDS = T + 1
"""Where the costs of ending a block begin in `switch_cost`."""
Function = TypeVar("Function", bound=Callable[..., Any])

# No infinity or NaN is ever formed, which lets a minimum be one vector instruction.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiles a function that is callable from Python.

    Cached beside the source or, if that is read-only, in the user's cache.
    """
    # Numba notices a change to a function's own file, but not to the files of the functions that it calls.
    function.__qualname__ += f"_{_checksum(Path(inspect.getfile(function)).parent):08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder can be written, so each process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compiles a function that is callable from kernels only.

    It allocates nothing, so its arrays need no reference counts.
    """
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


@cache
def _checksum(folder: Path) -> int:
    """Returns a checksum of the sources in that folder and in this one."""
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))
