"""What a survey found for one transformer, and the ranking of them all."""

import math
from collections.abc import Iterable
from datetime import date
from enum import StrEnum

import pandas as pd
from pydantic import BaseModel, ConfigDict


class Verdict(StrEnum):
    """In the ranking's order."""

    HELPS = "helps"
    NOT_ENOUGH = "not enough"
    NO_RATING = "no rating"
    NOT_NEEDED = "not needed"
    NOT_STUDIED = "not studied"


class Finding(BaseModel):
    """Its fields are the columns of `ranking.csv`. Ripple's load is the measured one, and NaN is unknown."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    transformer: str
    rating_kw: float = math.nan
    ripple_max_peak_kw: float = math.nan
    max_peak_kw: float = math.nan
    max_peak_cut_kw: float = math.nan
    max_peak_cut_low_kw: float = math.nan
    max_peak_cut_high_kw: float = math.nan
    ripple_above_rating_h: float = math.nan
    above_rating_h: float = math.nan
    ripple_above_rating_kwh: float = math.nan
    above_rating_kwh: float = math.nan
    mean_daily_peak_cut_kw: float = math.nan
    ripple_cold_tank_percent: float = math.nan
    cold_tank_percent: float = math.nan
    ripple_room_cooling_k: float = math.nan
    room_cooling_k: float = math.nan
    cars_short: float = math.nan
    broken_rules: int = 0
    devices: int = 0
    first_day: date | None = None
    days: int = 0
    draws: int = 0
    site: str = ""
    """The folder of its modelled site, within the survey's."""
    notes: list[str] = []

    @property
    def verdict(self) -> Verdict:
        """Control helps only if it is enough in every draw."""
        if math.isnan(self.max_peak_kw):
            return Verdict.NOT_STUDIED
        if math.isnan(self.rating_kw):
            return Verdict.NO_RATING
        if self.ripple_max_peak_kw <= self.rating_kw:
            return Verdict.NOT_NEEDED
        is_enough = self.ripple_max_peak_kw - self.max_peak_cut_low_kw <= self.rating_kw
        return Verdict.HELPS if is_enough and not self.broken_rules else Verdict.NOT_ENOUGH


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """Returns them by verdict, and then the most loaded first; without a rating, the largest cut."""

    def place(finding: Finding) -> tuple[int, float]:
        sizes = (finding.ripple_max_peak_kw / finding.rating_kw, finding.max_peak_cut_kw, 0.0)
        return list(Verdict).index(finding.verdict), -next(size for size in sizes if not math.isnan(size))

    return sorted(findings, key=place)


def ranking(findings: list[Finding]) -> pd.DataFrame:
    """Returns a row for each of the ranked findings."""
    rows = [
        {"transformer": each.transformer, "rank": rank, "verdict": each.verdict.value}
        | each.model_dump()
        | {"notes": "; ".join(each.notes)}
        for rank, each in enumerate(findings, 1)
    ]
    return pd.DataFrame(rows)
