"""A limit in a study: its file, how the site's state hears of it, and its scores."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from central.control.state import SiteState
from central.devices.site_file import load_site
from central.files.tables import read_records
from central.model.errors import InputError
from central.model.limit import LimitWindow, above_limit_kwh, limit_curve_kw
from central.model.series import Floats
from central.model.site import Site
from central.model.time import slot_of
from central.schemes.registry import SCHEMES
from central.schemes.scheme import Scheme
from hil.sim.run import Run, RunOptions
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

log = logging.getLogger(__name__)

_NOTICE_SLOTS = 3 * SLOTS_PER_DAY  # More than any plan looks ahead.
_COLUMNS = {"from": datetime, "until": datetime, "limit_kw": float}
_ALIASES = {"start": "from", "to": "until", "end": "until", "limit": "limit_kw"}


def with_limit(options: RunOptions, folder: Path, limit_kw: float | None, file: Path | None) -> RunOptions:
    """Returns the options with the limit that was asked for, or else that of the site in `folder`."""
    try:
        site = load_site(folder)
    except InputError:
        return options  # Loading its data refuses the site, with all of its errors at once.
    limit_kw = site.limit_kw if limit_kw is None else limit_kw
    if file and limit_kw is None:
        raise InputError(f"{file}: other times need a limit too: give --limit-kw, or limit_kw in site.toml")
    return replace(options, limit_kw=limit_kw, limit_windows=read_limits(file, site.timezone) if file else ())


def read_limits(path: Path, timezone: str) -> tuple[LimitWindow, ...]:
    """Returns the file's limits in order of time. A time without a zone is local."""
    rows = []
    for record in read_records(path, timezone, columns=_COLUMNS, aliases=_ALIASES):
        start, stop = record.cells["from"], record.cells["until"]
        try:
            if start.timestamp() % SLOT_SECONDS or stop.timestamp() % SLOT_SECONDS:
                raise InputError("a limit begins and ends on a quarter-hour")
            rows.append((LimitWindow(slot_of(start), slot_of(stop), record.cells["limit_kw"]), record.row))
        except InputError as error:
            raise InputError(f"{path}: row {record.row}: {error}") from None
    if not rows:
        raise InputError(f"{path}: it holds no limit")
    rows.sort(key=lambda row: row[0].start_slot)
    for (earlier, earlier_row), (later, row) in pairwise(rows):
        if later.start_slot < earlier.stop_slot:
            raise InputError(f"{path}: row {row}: it begins before the limit of row {earlier_row} has ended")
    return tuple(window for window, _ in rows)


def studied_site(site: Site, scheme: str | Scheme, options: RunOptions) -> Site:
    """Returns the site with the study's limit, and under control even if it is only watched when live."""
    site = replace(site, watch=False, limit_kw=options.limit_kw or site.limit_kw)
    if site.limit_kw and not keeps_limit(name := scheme if isinstance(scheme, str) else scheme.name):
        log.warning("%s does not plan for a limit, as adaptive does: it is only scored against it", name)
    return site


def keeps_limit(scheme: str) -> bool:
    return scheme in SCHEMES and SCHEMES[scheme].keeps_limit


def limit_kw_of(run: Run) -> Floats:
    """Returns the limit in each scored slot."""
    scored = run.period.scored
    return limit_curve_kw(run.site.limit_kw, run.options.limit_windows, scored.start, scored.stop)


def limit_scores(run: Run) -> dict[str, Any]:
    """Returns the limit's keys of `summary.json`, of which there are none without a limit."""
    if not run.site.limit_kw:
        return {}
    limit_kw = limit_kw_of(run)[run.period.counted_slots - run.period.scored.start]
    ours, ripple = (
        round(float(above_limit_kwh(trace.transformer_kw[run.counted_rows], limit_kw).sum()), 6)
        for trace in (run.trace, run.baseline)
    )
    return {
        "limit_kw": run.site.limit_kw,
        "limit_varies": bool((limit_kw_of(run) != run.site.limit_kw).any()),
        "plans_for_limit": keeps_limit(run.scheme),
        "above_limit_kwh": ours,
        "ripple_above_limit_kwh": ripple,
    }


def tell_limits(state: SiteState, windows: Sequence[LimitWindow]) -> None:
    """Sets the limits of the next days, as an upstream operator would by the API."""
    told_until = state.limits.windows[-1].stop_slot if state.limits.windows else 0
    horizon = state.slot + _NOTICE_SLOTS
    for window in windows:
        stop = min(window.stop_slot, horizon)
        if stop > max(window.start_slot, told_until, state.slot):
            state.limits.set(window.limit_kw, "the limit file", window.start_slot, stop)
