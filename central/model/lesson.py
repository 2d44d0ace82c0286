"""Learning that is too costly for the thread that serves the sites."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Lesson:
    """Run `job` anywhere, and hand its result to `take`."""

    job: Callable[[], Any]
    """It can be pickled, and holds its own copy of all that it reads."""
    take: Callable[[Any], object]
