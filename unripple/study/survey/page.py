"""The survey's one page."""

import math

from central.web.charts import figure as chart
from central.web.charts.figure import Figure, axis, figure, numbers, text
from hil.plant.rooms import ROOMS
from unripple.study.reports.pages import environment
from unripple.study.survey.finding import Finding, Verdict
from unripple.study.survey.transformer import SurveyOptions

_MOST_DRAWN = 40


def render_survey(findings: list[Finding], options: SurveyOptions) -> str:
    """Returns the page of the ranked findings."""
    studied = [each for each in findings if each.verdict is not Verdict.NOT_STUDIED]
    rated = [each for each in studied if not math.isnan(each.rating_kw)]
    return (
        environment()
        .get_template("survey.html")
        .render(
            findings=findings,
            groups={verdict.value: [f for f in findings if f.verdict is verdict] for verdict in Verdict},
            options=options,
            rated=rated,
            peaks=_peaks(rated or studied, bool(rated)),
            most_drawn=_MOST_DRAWN,
            time_constant_h=ROOMS.time_constant_h,
        )
    )


def _peaks(findings: list[Finding], of_rating: bool) -> Figure:
    """Returns the highest peaks before and after, in kW or as a share of the rating."""
    scales = {each.transformer: 100 / each.rating_kw if of_rating else 1 for each in findings}
    shown = sorted(findings, key=lambda each: -each.ripple_max_peak_kw * scales[each.transformer])
    shown = shown[:_MOST_DRAWN]
    names, unit = [text(each.transformer) for each in shown], "%" if of_rating else "kW"
    before, after = (
        numbers([getattr(each, key) * scales[each.transformer] for each in shown])
        for key in ("ripple_max_peak_kw", "max_peak_kw")
    )
    steps = {
        "x": [value for pair in zip(before, after, strict=True) for value in (*pair, None)],
        "y": [name for name in names for _ in range(3)],
        "mode": "lines",
        "line": {"color": chart.GREY, "width": 1.4},
        "showlegend": False,
        "hoverinfo": "skip",
    }
    dots = [
        {"name": name, "x": values, "y": names, "mode": "markers", "marker": {"color": colour, "size": 11}}
        | {"hovertemplate": f"%{{x:.1f}} {unit}"}
        for name, values, colour in (("today", before, chart.GREY), ("under control", after, chart.BLUE))
    ]
    rating = {"type": "line", "x0": 100, "x1": 100, "yref": "paper", "y0": 0, "y1": 1}
    return figure(
        [steps, *dots],
        axis(f"highest peak ({'% of the rating' if of_rating else 'kW'})", fixedrange=True),
        axis(type="category", range=[len(shown) - 0.5, -0.5], dtick=1, fixedrange=True),
        height=100 + 24 * len(shown),
        hovermode="y unified",
        shapes=[rating | {"line": {"color": chart.RED, "width": 1.4, "dash": "dash"}}] * of_rating,
    )
