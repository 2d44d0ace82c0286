"""What is wrong with a site, gathered so that it can all be told at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from central.files.documents import Problems
from central.model.errors import InputError


@dataclass
class Findings:
    errors: list[str] = field(default_factory=list)
    """No study can run."""
    flaws: list[str] = field(default_factory=list)
    """A study runs, but not on all that the site seems to hold."""
    filled: list[str] = field(default_factory=list)
    """The gaps that were filled, in the words of `Site.modelled`."""
    filled_slots: tuple[range, ...] = ()
    """The long ones among those of the other load."""
    knows_every_device: bool = True
    """False when `site.toml` has errors, so that a name missing from it proves nothing."""

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except Problems as error:
            self.errors += error.problems
        except InputError as error:
            self.errors.append(str(error))
