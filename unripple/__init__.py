"""Load control that flattens a transformer's load, in place of a ripple timetable.

The names in `__all__` are the public Python API. Everything in the other packages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from central.model.errors import InputError

if TYPE_CHECKING:
    from unripple.study.outlook import Outlook
    from unripple.study.study import compare

__all__ = ["InputError", "Outlook", "compare"]

# Imported on first use, so that the command line starts at once.
_MODULE_OF = {"Outlook": "unripple.study.outlook", "compare": "unripple.study.study"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)
