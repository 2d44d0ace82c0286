"""The load over time, and below it each device's blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from central.devices.registry import in_order
from central.model.device import Device
from central.web.charts.figure import (
    BLUE,
    MUTED,
    RED,
    Figure,
    axis,
    figure,
    line,
    local_times,
    text,
    time_axis,
)

_UNMARKED, _AMBER = "#f3f5f7", "#b8860b"
_LOAD_PX, _GAP_PX, _MARGINS_PX, _MAX_BLOCKS_PX, _ROW_PX = 280, 24, 110, 640, 15


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    power_kw: ArrayLike
    """From the figure's first slot, with NaN in gaps."""
    colour: str = BLUE
    dash: str = "solid"


def limit_curve(limit_kw: ArrayLike) -> Curve:
    return Curve("limit", limit_kw, _AMBER, "dashdot")


def both_ways(bound: Curve, load_kw: ArrayLike) -> list[Curve]:
    """Returns a bound on the load and, if feeding in gets half way to it, its mirror image."""
    mirror = replace(bound, name=f"{bound.name}, feeding in", power_kw=(kw := -np.asarray(bound.power_kw)))
    return [bound, mirror] if (np.asarray(load_kw) < kw / 2).any() else [bound]


def timeline_figure(
    start_slot: int,
    timezone: str,
    curves: Sequence[Curve] = (),
    released: Mapping[Device, ArrayLike] | None = None,
    rating_kw: float | None = None,
    shaded: Sequence[tuple[str, int, int]] = (),
) -> Figure:
    """Returns the load above each device's blocks.

    Either part may be left out. `released` holds 1, 0 or NaN for each slot of each device.
    `shaded` marks spans of time, each as its label, its first slot and the slot after its last.
    """
    ordered = sorted((released or {}).items(), key=lambda row: in_order(row[0]))
    rows = {device: np.asarray(values, np.float64) for device, values in ordered}
    loads = [np.asarray(curve.power_kw, np.float64) for curve in curves]
    count = max(map(len, [*loads, *rows.values()]), default=0)
    edges = local_times(np.arange(start_slot, start_slot + count + 1), timezone)

    load_px = _LOAD_PX if curves else 0
    blocks_px = min(_ROW_PX * len(rows), _MAX_BLOCKS_PX)
    plot_px = max(load_px + blocks_px + (_GAP_PX if curves and rows else 0), 1)
    traces = [
        line(curve.name, edges[: len(load)], load, curve.colour, dash=curve.dash)
        | {"hovertemplate": "%{y} kW"}
        for curve, load in zip(curves, loads, strict=True)
    ]
    layout: dict[str, Any] = {"shapes": [], "annotations": []}
    if rows:
        traces += _block_traces(rows, edges)
        layout["yaxis2"] = _device_axis(list(rows)) | {"domain": [0, blocks_px / plot_px]}
    for sign in (1, -1):
        # A rating far from the load would only flatten the curves.
        if rating_kw and any((sign * load > 0.75 * rating_kw).any() for load in loads):
            traces.append(_rating_trace(sign * rating_kw, edges))
    for label, start, stop in shaded:
        if (first := max(start - start_slot, 0)) < (last := min(stop - start_slot, count)):
            _shade(layout, label, edges[first], edges[last], is_late=first > 0.75 * count)
    return figure(
        traces,
        time_axis(timezone) | {"anchor": "y2" if rows else "y", "range": [edges[0], edges[-1]]},
        axis("load (kW)", domain=[1 - max(load_px, 1) / plot_px, 1], visible=bool(curves), fixedrange=True),
        height=plot_px + _MARGINS_PX,
        **layout,
    )


def _block_traces(rows: dict[Device, np.ndarray], edges: list[str]) -> list[dict[str, Any]]:
    traces: list[dict[str, Any]] = []
    for words, alike in groupby(rows, lambda device: device.words):
        devices, colour, marked = list(alike), words.colour, int(words.marked[0])
        traces += [
            {
                "type": "heatmap",
                "x": edges,
                "y0": list(rows).index(devices[0]),
                "z": [[None if v != v else int(v == marked) for v in rows[d].tolist()] for d in devices],
                "yaxis": "y2",
                "zmin": 0,
                "zmax": 1,
                "colorscale": [[0, _UNMARKED], [1, colour]],
                "showscale": False,
                "ygap": 2 if _ROW_PX * len(rows) <= _MAX_BLOCKS_PX else 0,
                "hoverinfo": "skip",
            },
            {
                "type": "scatter",
                "mode": "markers",
                "name": f"{words.name} {words.marked[1]}",
                "x": [None],
                "y": [None],
                "marker": {"color": colour, "symbol": "square", "size": 12},
            },
        ]
    return traces


def _device_axis(devices: list[Device]) -> dict[str, Any]:
    labelled = range(0, len(devices), -(-_ROW_PX * len(devices) // _MAX_BLOCKS_PX))
    return axis(
        tickvals=list(labelled),
        ticktext=[text(devices[row].id) for row in labelled],
        tickfont={"size": 11, "color": MUTED},
        range=[len(devices) - 0.5, -0.5],
        fixedrange=True,
        showgrid=False,
        zeroline=False,
    )


def _rating_trace(rating_kw: float, edges: list[str]) -> dict[str, Any]:
    name = "rating" if rating_kw > 0 else "rating, feeding in"
    return line(name, [edges[0], edges[-1]], [rating_kw] * 2, RED, dash="dot", width=1) | {
        "hoverinfo": "skip"
    }


def _shade(layout: dict[str, Any], label: str, start: str, stop: str, is_late: bool) -> None:
    span = {"x0": start, "x1": stop, "yref": "paper", "y0": 0, "y1": 1}
    layout["shapes"].append({"type": "rect", "fillcolor": RED, "opacity": 0.1, "line": {"width": 0}} | span)
    place = {
        "x": stop if is_late else start,
        "xanchor": "right" if is_late else "left",
        "bgcolor": "#ffffffb0",
    }
    place_y = {"yref": "paper", "y": 1, "yanchor": "top", "yshift": -16 * (len(layout["annotations"]) % 3)}
    layout["annotations"].append(
        {"text": text(label), "showarrow": False, "font": {"color": RED}} | place | place_y
    )
