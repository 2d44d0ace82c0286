"""The figures of both reports. One that has nothing to show is None."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd

from central.devices.registry import KINDS
from central.web.charts import figure as chart
from central.web.charts.figure import Figure, axis, figure, line, local_times, numbers, text, time_axis
from central.web.charts.timeline import Curve, both_ways, limit_curve, timeline_figure
from hil.sim.foresight import ALL_SCHEMES
from unripple.study.reports import tables
from unripple.study.reports.outcome import Comparison

_OTHER_COLOURS = ("#6a3d9a", chart.INK, "#a6193c", "#7f8c00", "#00838f", "#8c564b")


def colours(comparison: Comparison) -> dict[str, str]:
    spare = cycle(_OTHER_COLOURS)
    return {
        name: ALL_SCHEMES[name].colour if name in ALL_SCHEMES else next(spare) for name in comparison.loads_kw
    }


def cuts(comparison: Comparison) -> Figure | None:
    cuts_kw = tables.results(comparison)["mean_daily_peak_cut_kw"].drop("ripple", errors="ignore")
    if cuts_kw.empty:
        return None
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": numbers(cuts_kw),
        "y": [text(name) for name in cuts_kw.index],
        "marker": {"color": [colours(comparison)[name] for name in cuts_kw.index]},
        "texttemplate": "%{x:.1f} kW",
        "textposition": "auto",
        "textangle": 0,
        "hoverinfo": "skip",
    }
    return figure(
        [bars],
        axis("mean cut in the daily peak (kW)", fixedrange=True),
        axis(type="category", autorange="reversed", fixedrange=True),
        height=70 + 34 * len(cuts_kw),
        margin={"l": 56, "r": 12, "t": 6, "b": 44},
        showlegend=False,
    )


def peak_spread(comparison: Comparison) -> Figure:
    peaks_kw = tables.daily_peaks(comparison)
    boxes = [
        {"type": "box", "name": text(name), "y": numbers(peaks_kw[name]), "text": list(peaks_kw.index)}
        | {"marker": {"color": colour, "size": 5}, "line": {"width": 1.4}, "boxpoints": "all", "pointpos": 0}
        | {"hoveron": "points", "hovertemplate": "%{text}: %{y} kW"}
        for name, colour in colours(comparison).items()
    ]
    return figure(
        boxes, axis(type="category"), axis("daily peak (kW)"), showlegend=False, hovermode="closest"
    )


def peaks_by_day(comparison: Comparison) -> Figure:
    peaks_kw = tables.daily_peaks(comparison)
    days = [f"{day:%a} {day.day} {day:%b}" for day in comparison.period.days]
    bars = [
        {
            "type": "bar",
            "name": text(name),
            "x": days,
            "y": numbers(peaks_kw[name]),
            "marker": {"color": colour},
        }
        for name, colour in colours(comparison).items()
    ]
    return figure(bars, axis(type="category"), axis("daily peak (kW)"))


def duration_curves(comparison: Comparison) -> Figure:
    lines = _lines(comparison, tables.duration_curves(comparison))
    return figure(lines, axis("hours at or above that load"), axis("load (kW)"), height=_lines_px(comparison))


def mean_day(comparison: Comparison) -> Figure:
    hours = axis("local hour of the day", dtick=3, range=[0, 24])
    return figure(
        _lines(comparison, tables.mean_day(comparison)),
        hours,
        axis("mean load (kW)"),
        height=_lines_px(comparison),
    )


def timeline(comparison: Comparison, name: str, shaded: Sequence[tuple[str, int, int]] = ()) -> Figure:
    """Returns a scheme's load against ripple's and its blocks, with a menu of the days."""
    site, released = comparison.site, comparison.outcomes[name].released
    shown = dict.fromkeys(("ripple", name))
    curves = [Curve(each, comparison.loads_kw[each], colours(comparison)[each]) for each in shown]
    if limit_kw := comparison.outcomes[name].limit_kw:
        curves += both_ways(limit_curve(limit_kw), comparison.loads_kw[name])
    blocks = {device: released[device.id] for device in site.devices}
    drawn = timeline_figure(
        comparison.period.scored.start, site.timezone, curves, blocks, site.rating_kw, shaded
    )

    worst = int(tables.daily_peaks(comparison)["ripple"].argmax())
    spans = {"All days": comparison.period.scored}
    for index, (day, slots) in enumerate(comparison.period.days.items()):
        spans[f"{day:%a} {day.day} {day:%b %Y}" + (" (ripple's highest peak)" if index == worst else "")] = (
            slots
        )
    buttons = [
        {
            "label": label,
            "method": "relayout",
            "args": ["xaxis.range", local_times([s.start, s.stop], site.timezone)],
        }
        for label, s in spans.items()
    ]
    place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 36}}
    drawn["layout"]["updatemenus"] = [
        {"buttons": buttons, "bgcolor": "white", "bordercolor": chart.GREY} | place
    ]
    drawn["layout"]["margin"]["t"] += 40
    drawn["layout"]["height"] += 40
    return drawn


def planned_power(comparison: Comparison, name: str) -> Figure | None:
    outcome, timezone = comparison.outcomes[name], comparison.site.timezone
    if not (count := len(outcome.planned_kw)):
        return None
    times, traces = local_times(comparison.slots, timezone), []
    axes: dict[str, Any] = {}
    for row, (part, planned_kw) in enumerate(outcome.planned_kw.items()):
        number = row + 1 if row else ""
        place = {"yaxis": f"y{number}", "showlegend": not row}
        realised = line("realised", times, outcome.realised_kw[part], colours(comparison)[name], width=1.2)
        planned = line("planned", times, planned_kw, chart.INK, width=1)
        traces += [trace | place | {"legendgroup": trace["name"]} for trace in (realised, planned)]
        domain = [1 - (row + 0.9) / count, 1 - row / count]
        title = f"{KINDS[part].words.name}s" if part in KINDS else "all other load"
        axes[f"yaxis{number}"] = axis(f"{title} (kW)", domain=domain, fixedrange=True)
    x = time_axis(timezone) | {"anchor": f"y{number}"}
    return figure(traces, x, axes.pop("yaxis"), height=100 + 140 * count, **axes)


def forecast_error(comparison: Comparison) -> Figure | None:
    errors, colour = tables.forecast_error(comparison), colours(comparison)
    lines = [
        line(str(name), rows.index.tolist(), rows["rms_error_kw"], colour[str(name)])
        for name, rows in errors.groupby("scheme", sort=False)
    ]
    y = axis("root-mean-square error (kW)", rangemode="tozero")
    return figure(lines, axis("hours ahead", dtick=3), y) if lines else None


def solver_gaps(comparison: Comparison) -> Figure | None:
    timezone, colour = comparison.site.timezone, colours(comparison)
    lines = [
        line(str(name), local_times(rows.index, timezone), rows["gap_percent"], colour[str(name)], width=1.2)
        | {"customdata": numbers(rows["gap_kw"]), "hovertemplate": "%{y} %, or %{customdata} kW"}
        for name, rows in tables.solver_gaps(comparison).groupby("scheme", sort=False)
    ]
    return figure(lines, time_axis(timezone), axis("gap (%)", rangemode="tozero")) if lines else None


def _lines(comparison: Comparison, table: pd.DataFrame) -> list[dict[str, Any]]:
    x = table.index.tolist()
    return [line(name, x, table[name], colour) for name, colour in colours(comparison).items()]


def _lines_px(comparison: Comparison) -> int:
    """Returns a figure's height, with room for the legend."""
    return 340 + 14 * len(comparison.loads_kw)
