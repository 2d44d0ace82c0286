"""What the commands that run a scheme share: their options, a progress bar and the closing lines."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from central.model.errors import InputError
from central.model.words import listed

_LABEL_WIDTH = 21

SiteFolder = Annotated[Path, typer.Argument(metavar="SITE", help="A site folder.", show_default=False)]
SchemeName = Annotated[
    str | None,
    typer.Option(
        "--scheme",
        help="none, ripple, l1-pilot, l1, l2, l2-pf, ideal or adaptive. "
        "By default l2, or adaptive under a limit.",
    ),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Seed = Annotated[int, typer.Option("--seed", help="The same seed gives the same commands.")]
Work = Annotated[float, typer.Option("--effort", help="The solver's work, as a multiple of the default.")]
SolverName = Annotated[
    Literal["auto", "literal"] | None,
    typer.Option("--solver", case_sensitive=False, help="literal gives the paper's model whole to CP-SAT."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, as tcp://host:8786.")
]


def file_option(help_text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar="FILE", help=help_text, rich_help_panel=panel, show_default=False)


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"--from: {text!r} is not a day written as year-month-day, like 2022-01-18"
        ) from None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Shows a bar on a terminal's standard error. Yields a function of what is done and the total."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(escape(label), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)


def print_summary(summary: dict[str, Any], out: Path) -> None:
    lines = {
        "Site": f"{summary['site']}, {summary['scheme']} for {summary['days']} day(s) from {summary['from']}",
        "Highest peak cut": (
            f"{summary['max_peak_cut_kw']:.2f} kW, from {summary['ripple_max_peak_kw']:.2f} kW "
            f"under ripple to {summary['max_peak_kw']:.2f} kW"
        ),
        "Above the rating": (
            f"{summary['above_rating_h']:.2f} h and {summary['above_rating_kwh']:.1f} kWh, ripple "
            f"{summary['ripple_above_rating_h']:.2f} h and {summary['ripple_above_rating_kwh']:.1f} kWh"
        ),
        "Mean daily peak cut": (
            f"{summary['mean_daily_peak_cut_kw']:.2f} kW, from {summary['ripple_mean_daily_peak_kw']:.2f} kW "
            f"under ripple to {summary['mean_daily_peak_kw']:.2f} kW"
        ),
        "Over the draws": summary.get("draws")
        and "{:.2f} to {:.2f} kW".format(*summary["mean_daily_peak_cut_range_kw"])
        + f" in {summary['draws']} draws of the modelled devices",
        "Beware": "; ".join(filter(None, (summary.get("doubt"), summary["spike"]))) or None,
        "Not scored": (summary["filled_days"] and f"{listed(summary['filled_days'])}, filled in") or None,
        "Above the limit": summary.get("limit_kw")
        and f"{summary['above_limit_kwh']:.1f} kWh, ripple {summary['ripple_above_limit_kwh']:.1f} kWh",
        "Rules broken": summary["broken_rules"],
        "Verifier changes": summary["verifier_changes"],
        "Cars left short": summary["cars_short"],
        "Cold-tank time": f"{summary['cold_tank_share']:.2%}, ripple {summary['ripple_cold_tank_share']:.2%}",
        "Room cooling": f"{summary['room_cooling_k']:.1f} K, ripple {summary['ripple_room_cooling_k']:.1f} K",
        "Fallback plans": sum(summary["fallbacks"].values()) or None,
        "Firmware ran on": summary.get("interpreter"),
        "Modelled": ("\n" + " " * _LABEL_WIDTH).join(summary["modelled"]) or None,
        "Report": out / "report.html",
    }
    for label, value in lines.items():
        if value is not None:
            print(f"{label + ':':<{_LABEL_WIDTH}}{value}")
