"""Load control that flattens a transformer's load, in place of a ripple timetable.

The names in `__all__` are the public Python API. Everything in the other packages may change.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Boards in the field know these packages by name, so they cannot move into this one.
for _name in ("shared", "edge", "central", "hil"):
    _origin = getattr(find_spec(_name), "origin", None)
    if _origin and Path(_origin).resolve() != Path(__file__).resolve().parents[1] / _name / "__init__.py":
        raise ImportError(f"{_origin} hides unripple's own package {_name!r}: give that file another name")

from central.model.errors import InputError  # noqa: E402

if TYPE_CHECKING:
    from unripple.study.own_schemes import Outlook
    from unripple.study.study import compare

__all__ = ["InputError", "Outlook", "compare"]

# Imported on first use, so that the command line starts at once.
_MODULE_OF = {"Outlook": "unripple.study.own_schemes", "compare": "unripple.study.study"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)
