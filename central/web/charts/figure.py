"""A figure as the plain data that plotly.js draws, and what a page needs to show it."""

import html
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from numpy.typing import ArrayLike

from central.model.time import wall_clock
from shared.slots import SLOT_MINUTES

Figure = dict[str, Any]

INK, MUTED, GRID = "#17232e", "#5b6976", "#e6eaee"
# After Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8b96a1",
)  # fmt: skip
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
_FONT = "system-ui, -apple-system, 'Segoe UI', 'Liberation Sans', sans-serif"


def figure(traces: Sequence[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    defaults = {
        "height": 340,
        "font": {"family": _FONT, "size": 13, "color": INK},
        "colorway": COLOURS,
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 56, "r": 12, "t": 34, "b": 44},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GRID, "font": {"color": INK}, "namelength": -1},
    }
    return {"data": list(traces), "layout": defaults | {"xaxis": x, "yaxis": y} | layout}


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": text(title), "font": {"size": 12, "color": MUTED}},
        "tickfont": {"size": 12, "color": MUTED},
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        "ticklabelstandoff": 5,
    } | settings


def time_axis(timezone: str) -> dict[str, Any]:
    formats = [
        {"dtickrange": [None, 86_399_999], "value": "%H:%M\n%a %-d %b"},
        {"dtickrange": [86_400_000, None], "value": "%a %-d %b"},
    ]
    return axis(
        f"local time, {timezone}", type="date", tickformatstops=formats, hoverformat="%a %-d %b %Y, %H:%M"
    )


def line(name: str, x: Sequence[Any], y: ArrayLike, colour: str, **style: Any) -> dict[str, Any]:
    """Returns a line's trace. NaN leaves a gap. `style` is plotly's for a line: width, dash, shape."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "x": list(x),
        "y": numbers(y),
        "line": {"color": colour, "width": 1.6} | style,
    }


def text(words: str) -> str:
    """Returns the words escaped.

    plotly.js reads some HTML in every label, so users' words go through this.
    """
    return html.escape(words, quote=False)


def numbers(values: ArrayLike) -> list[float | None]:
    rounded = np.asarray(values, np.float64).round(2)
    return [
        value if known else None for value, known in zip(rounded.tolist(), np.isfinite(rounded), strict=True)
    ]


def local_times(slots: ArrayLike, timezone: str) -> list[str]:
    """Returns the local times of rising slots.

    An axis cannot go back, so the two hours around a repeated one share its space.
    """
    slots = np.asarray(slots, np.int64)
    if not slots.size:
        return []
    wall = wall_clock(slots, timezone)
    after_all = wall > np.append(-1, np.maximum.accumulate(wall)[:-1])
    before_all = wall < np.append(np.minimum.accumulate(wall[::-1])[::-1][1:], wall.max() + 1)
    if (once := after_all & before_all).any():
        wall = np.interp(slots, slots[once], wall[once])
    return np.datetime_as_string(np.rint(wall * SLOT_MINUTES).astype("datetime64[m]")).tolist()


@cache
def style() -> Markup:
    """Returns the style sheet, for a <style> element, or to be served as a file."""
    return Markup((files("central.web.charts") / "theme.css").read_text(encoding="utf-8"))


@cache
def script() -> Markup:
    """Returns plotly.js and the code that draws every figure, for a <script> element at the
    end of the body.
    """
    parts = (files("plotly") / "package_data" / "plotly.min.js", files("central.web.charts") / "draw.js")
    return Markup("\n".join(part.read_text(encoding="utf-8") for part in parts))


def figure_html(figure: Figure, description: str) -> Markup:
    """Returns a figure's element. `description` is for those who cannot see the figure."""
    return Markup(
        '<div class="figure" role="figure" aria-label="{}" style="height:{}px">'
        '<script type="application/json">{}</script></div>'
    ).format(
        description,
        figure["layout"]["height"],
        htmlsafe_json_dumps(figure, separators=(",", ":"), allow_nan=False),
    )
