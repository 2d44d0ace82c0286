"""The report of one run, and of several side by side. Everything that goes into a page is escaped."""

import math
from collections import Counter
from datetime import datetime
from functools import cache
from importlib.metadata import version
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from central.devices.registry import KINDS, in_order
from central.model.time import slot_of, time_of
from central.model.words import count
from central.web.charts import figure as page
from hil.plant.synthetic.site import SYNTHETIC
from hil.sim.foresight import ALL_SCHEMES, WITH_FORESIGHT
from hil.sim.run import Run, RunOptions
from hil.sim.scores import blocked_hours_per_day
from shared.slots import SLOTS_PER_HOUR
from unripple.study.reports import figures, tables
from unripple.study.reports.outcome import Comparison, outcome_of

_UNITS = {"kw": "kW", "kwh": "kWh", "h": "h", "percent": "%"}


def render_page(template: str, comparison: Comparison, **values: Any) -> str:
    site, days = comparison.site, sorted(comparison.period.days | comparison.period.filled_days)
    first, last = (f"{day.day} {day:%B %Y}" for day in (days[0], days[-1]))
    return (
        environment()
        .get_template(template)
        .render(
            comparison=comparison,
            site=site,
            dates=first if first == last else f"{first} to {last}",
            counts=Counter(device.words.name for device in sorted(site.devices, key=in_order)),
            synthetic=SYNTHETIC in site.modelled,
            results=tables.results(comparison).to_dict("index"),
            colours=figures.colours(comparison),
            local_time=lambda slot: f"{time_of(slot, site.timezone):%Y-%m-%d %H:%M}",
            **values,
        )
    )


@cache
def environment() -> Environment:
    """Returns the templates of every report."""
    templates = Environment(
        loader=PackageLoader("unripple.study.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {
        "page": page,
        "figures": figures,
        "kinds": KINDS,
        "descriptions": {name: info.description for name, info in ALL_SCHEMES.items()},
        "version": version("unripple"),
    }
    templates.filters |= {"fixed": _fixed, "counted": count, "under": _under}
    return templates


def _fixed(value: float, digits: int = 1) -> str:
    return "–" if math.isnan(value) else f"{value:z,.{digits}f}".replace("-", "−")


def _under(scheme: str) -> str:
    return "With no control" if scheme == "none" else f"Under {scheme}"


def render_run(run: Run) -> str:
    outcome, extras = outcome_of(run), dict(run.extras)
    ripple_kw = run.baseline.transformer_kw[run.scored_rows]
    faults = extras.pop("faults", [])
    keys = list(dict.fromkeys(key for fault in faults for key in fault))
    readable = [_readable(fault, run.site.timezone) for fault in faults]
    return render_page(
        "run.html",
        Comparison(run.site, run.period, ripple_kw, {run.scheme: outcome}),
        run=run,
        summary=outcome.summary,
        ripple_blocked_h=blocked_hours_per_day(run, run.baseline),
        interventions=Counter(event.rule.replace("_", " ") for event in run.interventions),
        fault_titles=[_title(key) for key in keys],
        fault_rows=[[_words(row.get(key)) for key in keys] for row in readable],
        fault_spans=[_span(fault) for fault in faults],
        rig={_title(key): _words(value) for key, value in extras.items()},
    )


def _readable(fault: dict[str, Any], timezone: str) -> dict[str, Any]:
    start = datetime.fromisoformat(fault["at"]).astimezone(ZoneInfo(timezone))
    kind, board = fault["kind"].replace("_", " "), fault.get("board") or "all"
    return fault | {"kind": kind, "at": f"{start:%a} {start.day} {start:%b, %H:%M}", "board": board}


def _span(fault: dict[str, Any]) -> tuple[str, int, int]:
    start = slot_of(datetime.fromisoformat(fault["at"]))
    slots = max(round((fault.get("hours") or 0) * SLOTS_PER_HOUR), 1)
    label = fault["kind"].replace("_", " ") + (f", {fault['board']}" if fault.get("board") else "")
    return label, start, start + slots


def _title(key: str) -> str:
    name, _, unit = key.rpartition("_")
    return f"{name.replace('_', ' ')} ({_UNITS[unit]})" if name and unit in _UNITS else key.replace("_", " ")


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_title(str(key))}: {_words(item)}" for key, item in value.items()) or "–"
    if isinstance(value, list | tuple):
        return ", ".join(map(_words, value)) or "–"
    if isinstance(value, float):
        return f"{round(value, 2):zg}"
    return "–" if value is None else str(value)


def render_study(comparison: Comparison, options: RunOptions) -> str:
    results = tables.results(comparison)
    # The headline is for a scheme that a utility could run, and that kept its promises.
    candidates = results[
        ~results.index.str.startswith(tuple(WITH_FORESIGHT)) & (results["broken_rules"] == 0)
    ]
    doubted = [name for name in candidates.index if comparison.outcomes[name].summary.get("doubt")]
    cuts_kw = candidates["mean_daily_peak_cut_kw"].drop(doubted)
    best = cuts_kw.idxmax() if (cuts_kw >= 0.05).any() else None
    return render_page(
        "study.html",
        comparison,
        options=options,
        best=best,
        is_drawn="mean_daily_peak_cut_low_kw" in results,
        ripple=next(iter(comparison.outcomes.values())).summary,
        files=[f"{table.__name__}.csv" for table in tables.TABLES],
    )
