"""The devices' past and plan as the pages show them: rows, local days and the site's figure."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from markupsafe import Markup

from central.model.site import Site
from central.model.status import UNKNOWN, DeviceView, Intervention, LoadCurves
from central.model.time import day_slots, local_day, time_of
from central.web.charts.figure import BLUE, GREY, INK, MUTED, RED, figure_html, local_times
from central.web.charts.timeline import Curve, both_ways, limit_curve, timeline_figure
from central.web.pages.words import runs
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOTS_PER_DAY

DAYS_BACK = 7
_LEVELS = {BLOCK: 0.0, RELEASE: 1.0, UNKNOWN: np.nan}


@dataclass(frozen=True)
class Day:
    slots: range
    happened: list[range]
    """Blocks or, for a car, charging."""
    planned: list[range]
    unknown: list[range]
    ticks: list[int]
    """The slots of 06:00, 12:00 and 18:00."""


def shown_span(slot: int, timezone: str) -> tuple[int, int]:
    days = _shown_days(slot, timezone)
    return day_slots(days[0], timezone).start, day_slots(days[-1], timezone).stop


def past_and_plan(view: DeviceView, slot: int) -> tuple[str, str]:
    """Returns the applied and the planned commands.

    They follow each other from the view's start. The present slot is past once it is reported.
    """
    now = slot - view.start_slot
    past = view.applied.ljust(now + 1, UNKNOWN)[: now + 1].removesuffix(UNKNOWN)
    return past, view.planned[len(past) :]


def days_of(view: DeviceView, slot: int, timezone: str) -> list[Day]:
    """Returns the days, oldest first, up to tomorrow. The view covers `shown_span`."""
    past, plan = past_and_plan(view, slot)
    marked = view.device.words.marked[0]
    happened = runs(past, marked, view.start_slot)
    planned = runs(plan, marked, view.start_slot + len(past))
    unknown = runs(past + plan, UNKNOWN, view.start_slot)
    days = []
    for day in _shown_days(slot, timezone):
        slots = day_slots(day, timezone)
        ticks = [s for s in slots if f"{time_of(s, timezone):%H%M}" in ("0600", "1200", "1800")]
        days.append(
            Day(slots, _within(happened, slots), _within(planned, slots), _within(unknown, slots), ticks)
        )
    return days


def _shown_days(slot: int, timezone: str) -> list[date]:
    return [local_day(slot, timezone) + timedelta(days=ahead) for ahead in range(-DAYS_BACK, 2)]


def _within(spans: list[range], day: range) -> list[range]:
    return [part for span in spans if (part := range(max(span.start, day.start), min(span.stop, day.stop)))]


@dataclass(frozen=True)
class DeviceRow:
    view: DeviceView
    reported: str
    """For the present slot: a command, or `UNKNOWN`."""
    planned: str
    blocked_slots: int
    unknown_slots: int
    """Both of the last 24 hours."""


def device_rows(views: list[DeviceView], slot: int) -> list[DeviceRow]:
    rows = []
    for view in sorted(views, key=lambda view: (view.device.house, view.device.id)):
        now = slot - view.start_slot
        reported, planned = (commands[now : now + 1] or UNKNOWN for commands in (view.applied, view.planned))
        day = past_and_plan(view, slot)[0][-SLOTS_PER_DAY:]
        rows.append(DeviceRow(view, reported, planned, day.count(BLOCK), day.count(UNKNOWN)))
    return rows


def intervention_runs(interventions: list[Intervention]) -> list[tuple[Intervention, int]]:
    """Returns each run of one device and rule as its first and its length, the latest first."""
    by_end: dict[tuple[str, str, int], tuple[Intervention, int]] = {}
    for item in sorted(interventions, key=lambda item: item.slot):
        first, slots = by_end.pop((item.device, item.rule, item.slot - 1), (item, 0))
        by_end[item.device, item.rule, item.slot] = (first, slots + 1)
    return list(reversed(by_end.values()))


@dataclass(frozen=True)
class WatchedPeaks:
    """The largest absolute loads of the slots that have an estimate."""

    slots: int
    measured_kw: float
    estimated_kw: float

    @classmethod
    def of(cls, load: LoadCurves) -> "WatchedPeaks | None":
        if not (known := np.isfinite(load.estimated_kw)).any():
            return None
        return cls(int(known.sum()), *(abs(kw[known]).max() for kw in (load.measured_kw, load.estimated_kw)))


def _estimate(load: LoadCurves, slot: int) -> Curve:
    """Returns what control would have made of the measured load, and from now on the plan."""
    is_past = np.arange(len(load.planned_kw)) < slot - load.start_slot
    return Curve("with control (estimate)", np.where(is_past, load.estimated_kw, load.planned_kw), BLUE)


def site_figure(site: Site, load: LoadCurves, views: list[DeviceView], slot: int) -> Markup:
    rating_kw = np.full(len(load.measured_kw), site.rating_kw)
    curves = [
        Curve("measured", load.measured_kw, INK),
        _estimate(load, slot) if site.watch else Curve("planned", load.planned_kw, BLUE),
        Curve("forecast without devices", load.forecast_kw, GREY, "dash"),
    ]
    lowest_kw = np.fmin.reduce([np.asarray(curve.power_kw) for curve in curves])
    bounds = [Curve("rating", rating_kw, RED, "dot")]
    bounds += [limit_curve(load.limit_kw)] if site.limit_kw else []
    for bound in bounds:
        curves += both_ways(bound, lowest_kw)
    released = {view.device: [_LEVELS[c] for c in "".join(past_and_plan(view, slot))] for view in views}
    figure = timeline_figure(load.start_slot, site.timezone, curves, released)

    edges = local_times(np.arange(load.start_slot, load.start_slot + len(rating_kw) + 1), site.timezone)
    now, layout = edges[slot - load.start_slot], figure["layout"]
    tall = {"yref": "paper", "y0": 0, "y1": 1, "x0": now}
    layout["shapes"] += [
        {"type": "rect", "x1": edges[-1], "fillcolor": BLUE, "opacity": 0.05, "line": {"width": 0}} | tall,
        {"type": "line", "x1": now, "line": {"color": MUTED, "width": 1}} | tall,
    ]
    place = {"x": now, "xanchor": "left", "yref": "paper", "y": 0.96, "yanchor": "top"}
    layout["annotations"].append({"text": "now", "showarrow": False, "font": {"color": MUTED}} | place)
    layout["yaxis"]["rangemode"] = "tozero"
    layout["uirevision"] = site.name  # a refresh keeps the zoom
    return figure_html(figure, "The transformer's load against its rating, and below it each device's blocks")
