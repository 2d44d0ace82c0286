"""What a page needs to show figures: the style sheet, the script, and a tag for each figure."""

from functools import cache
from importlib.resources import files

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from central.web.charts.figure import Figure


@cache
def style() -> Markup:
    """For a <style> element, or to be served as a file."""
    return Markup((files("central.web.charts") / "theme.css").read_text(encoding="utf-8"))


@cache
def script() -> Markup:
    """plotly.js and the code that draws every figure, for a <script> element at the end of the body."""
    parts = (files("plotly") / "package_data" / "plotly.min.js", files("central.web.charts") / "draw.js")
    return Markup("\n".join(part.read_text(encoding="utf-8") for part in parts))


def figure_html(figure: Figure, description: str) -> Markup:
    """`description` is for those who cannot see the figure."""
    return Markup(
        '<div class="figure" role="figure" aria-label="{}" style="height:{}px">'
        '<script type="application/json">{}</script></div>'
    ).format(
        description,
        figure["layout"]["height"],
        htmlsafe_json_dumps(figure, separators=(",", ":"), allow_nan=False),
    )
