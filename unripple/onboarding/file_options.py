"""`import`'s options, for a command that reads both a transformer export and a weather file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from central.files.reading import ImportOptions
from central.model.errors import InputError

_FLAG = re.compile(
    r"--(?=(?:timezone|column|unit|values|direction|stamps|date-order|decimal|power-factor|voltage)\b)"
)


@dataclass(frozen=True)
class FileOptions:
    transformer: ImportOptions = field(default_factory=ImportOptions)
    weather: ImportOptions = field(default_factory=ImportOptions)

    def over(self, usual: ImportOptions) -> ImportOptions:
        """Returns the options for the file of `usual.kind`, in the usual zone unless it has its own."""
        own = self.weather if usual.kind == "weather" else self.transformer
        return replace(own, kind=usual.kind, timezone=own.timezone or usual.timezone)


def with_own_flags(text: str, options: ImportOptions) -> str:
    """Returns a reader's note with `--unit` and its kin as they are typed for that file."""
    return _FLAG.sub("--weather-" if options.kind == "weather" else "--transformer-", text)


@contextmanager
def own_flags_in_errors(options: ImportOptions) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(with_own_flags(str(error), options)) from None
