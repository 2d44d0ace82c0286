"""What the user has settled about a file, and what the reader made of the rest."""

from dataclasses import dataclass, field
from typing import Literal

Anchor = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass
class Reading:
    timezone: str | None = None
    """For times that carry no zone of their own."""
    stamps: Anchor | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    facts: dict[str, list[str]] = field(default_factory=dict)
    """What the file settles, by topic."""
    assumptions: list[str] = field(default_factory=list)
    """What it leaves open, and what was left out. The user must see these."""

    def found(self, topic: str, fact: str) -> None:
        if fact not in (known := self.facts.setdefault(topic, [])):
            known.append(fact)

    def assume(self, assumption: str) -> None:
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def adopt(self, other: "Reading") -> None:
        self.facts |= {t: [*dict.fromkeys([*f, *self.facts.get(t, ())])] for t, f in other.facts.items()}
        self.assumptions[:] = dict.fromkeys([*other.assumptions, *self.assumptions])


@dataclass(frozen=True)
class ImportOptions:
    """None leaves it to the file."""

    timezone: str | None = None
    kind: Literal["meter", "weather"] | None = None
    columns: tuple[str, ...] = ()
    unit: str | None = None
    values: Literal["intervals", "totals"] | None = None
    direction: Literal["drawn", "fed-in"] | None = None
    stamps: Anchor | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    power_factor: float | None = None
    voltage: float | None = None
    """In V, between phases."""

    def reading(self) -> Reading:
        return Reading(self.timezone, self.stamps, self.date_order, self.decimal)
