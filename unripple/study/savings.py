"""A live site's daily peak cuts, against both estimates of its baseline."""

import logging
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from central.files.writing import guard
from central.forecast.baseline import Baselines, Matching, NoBaselineError, Regime
from central.model.errors import InputError
from central.service.storage.site_store import load_records

log = logging.getLogger(__name__)

_UNLIKE_K = 3.0


def stored_savings(
    data_dir: Path,
    url: str | None,
    name: str | None,
    regime: Regime,
    first_day: date | None,
    days: int | None,
) -> dict[str, pd.DataFrame]:
    """Returns the savings of the site of that name in the service's database, or of every site that has an
    estimate.
    """
    found, refusals = {}, []
    for records in load_records(data_dir, url, name):
        flags = records.controlled
        planned = np.flatnonzero(flags.between(flags.first_slot, flags.stop_slot) == 1)
        until = flags.first_slot + int(planned[0]) if planned.size else flags.stop_slot
        baselines = Baselines(records.site, records.observations, regime, until)
        try:
            found[records.site.name] = daily_savings(baselines, first_day, days)
        except InputError as error:
            refusals.append(error)
    if not found and not refusals:
        raise InputError(f"{data_dir}: the service has no site" + (f" called {name!r}" if name else " yet"))
    for refusal in refusals if found else refusals[:-1]:
        log.warning("%s", refusal)
    if not found:
        raise refusals[-1]
    return found


def daily_savings(
    baselines: Baselines, first_day: date | None = None, days: int | None = None
) -> pd.DataFrame:
    """Returns a row for each day that has an estimate, from `first_day` or else from the
    first under control.
    """
    site = baselines.site
    first_day = first_day or baselines.first_controlled_day
    if first_day is None:
        raise InputError(f"{site.name}: no whole day with a measured load has been under control yet")
    wanted = [day for day in baselines.days if 0 <= (day - first_day) / timedelta(days=1) < (days or np.inf)]
    rows: dict[date, dict[str, object]] = {}
    warnings: Counter[str] = Counter()
    for day in wanted:
        for matching in Matching:
            label = matching.replace("_", "-")
            try:
                found = baselines.of_day(day, matching)
            except NoBaselineError as reason:
                warnings[f"no estimate by {label}, since {reason}"] += 1
                continue
            if abs(found.temperature_difference_k) > _UNLIKE_K:
                warnings[
                    f"a doubtful estimate by {label}: the most similar day is over {_UNLIKE_K:g} K off"
                ] += 1
            if found.metered_share < 1:
                warnings[f"an estimate by {label} in which houses without readings count as unchanged"] += 1
            peak_kw, baseline_kw = np.abs(found.measured_kw).max(), np.abs(found.baseline_kw).max()
            rows.setdefault(day, {"peak_kw": peak_kw}).update(
                {f"{matching}_cut_kw": baseline_kw - peak_kw, f"{matching}_similar_day": found.similar_day}
            )
    if not rows:
        cause = warnings.most_common(1)[0][0] if warnings else "no load was measured on those days"
        raise InputError(f"{site.name}, from {first_day}: {cause}")
    for warning, count in warnings.items():
        log.warning("%s, %d of %d days: %s", site.name, count, len(wanted), warning)
    columns = [
        "peak_kw",
        *(f"{matching}_{name}" for matching in Matching for name in ("cut_kw", "similar_day")),
    ]
    return pd.DataFrame.from_dict(rows, "index").reindex(columns=columns).rename_axis("day")


def as_csv(sites: dict[str, pd.DataFrame]) -> str:
    table = pd.concat({guard(name): savings for name, savings in sites.items()}, names=["site"])
    return table.to_csv(float_format="%.2f", lineterminator="\n")


def in_words(name: str, savings: pd.DataFrame) -> str:
    titles = ["peak kW", "cut by weather", "similar day", "cut by non-participants", "similar day"]
    table = savings.set_axis(titles, axis=1).rename_axis(None)
    lines = [name, table.to_string(float_format="{:z.1f}".format, na_rep="-"), ""]
    for matching in Matching:
        if len(cuts_kw := savings[f"{matching}_cut_kw"].dropna().to_numpy(float)):
            error = ""
            if len(cuts_kw) > 1:
                error = f" (standard error {cuts_kw.std(ddof=1) / len(cuts_kw) ** 0.5:.1f} kW)"
            lines.append(
                f"Estimated mean daily peak cut, matched by {matching.replace('_', '-')}: "
                f"{cuts_kw.mean():z.1f} kW over {len(cuts_kw)} day(s){error}"
            )
    return "\n".join(lines) + "\n"
