"""A whole study, from its entries to its folder. The signature of `compare` is public."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.progress import Progress as Bars

from central.files.output import whole_folder
from central.model.errors import InputError
from central.model.site import Solver
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.limits import with_limit
from hil.sim.run import RunOptions, period_of
from unripple.study.entries import PAPER_SCHEMES, Entry, default_schemes, entries_of
from unripple.study.folders import fingerprint, save_run, saved_outcome, write_study
from unripple.study.jobs import Progress, finished_runs
from unripple.study.own_schemes import OwnForecaster, OwnScheme
from unripple.study.reports import tables
from unripple.study.reports.outcome import Comparison, Outcome, outcome_of


def compare(
    site: str | Path,
    first_day: str | date,
    days: int,
    *,
    schemes: Iterable[str] = PAPER_SCHEMES,
    own_schemes: Mapping[str, OwnScheme] | None = None,
    own_forecasters: Mapping[str, OwnForecaster] | None = None,
    out: str | Path | None = None,
    every: int | None = None,
    seed: int = 0,
    effort: float = 1.0,
    cars_on_arrival: bool = False,
    reference_kw: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    solver: Solver | None = None,
    history_days: int | None = None,
    limit_kw: float | None = None,
    limit_file: str | Path | None = None,
    draws: int = RunOptions.draws,
) -> pd.DataFrame:
    """Run schemes on a site folder, and return a row of results for each.

    `own_schemes` and `own_forecasters` map names to functions of an `Outlook`. A scheme returns 96 commands
    by device id. A forecaster returns 96 values of the inflexible load in kW, on which `l2` then plans.
    The other options are those of `unripple compare`. With `workers=1` everything runs in this process.
    """
    options = RunOptions(
        _day(first_day),
        days,
        every,
        seed,
        effort,
        cars_on_arrival,
        reference_kw,
        solver,
        history_days,
        draws=draws,
    )
    options = with_limit(options, Path(site), limit_kw, None if limit_file is None else Path(limit_file))
    if schemes is PAPER_SCHEMES:
        schemes = default_schemes(options)
    entries = entries_of(
        options, [schemes] if isinstance(schemes, str) else schemes, own_schemes, own_forecasters
    )
    folder = None if out is None else Path(out)
    return run_study(load_recording(Path(site)), entries, options, folder, workers, scheduler, progress)


def _day(day: str | date) -> date:
    if isinstance(day, date):
        return date(day.year, day.month, day.day)
    try:
        return date.fromisoformat(str(day).strip())
    except ValueError:
        raise InputError(f"first_day: {day!r} is not a day; write it like 2022-01-18") from None


def run_study(
    recording: Recording,
    entries: Sequence[Entry],
    options: RunOptions,
    out: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Returns the table of results. With `out`, each run is saved as it finishes, and is not made twice."""
    if workers is not None and workers < 1:
        raise InputError(f"a study needs at least one worker, not {workers}")
    period = period_of(recording, options)
    if out:
        check_writable(out)
    outcomes = _outcomes(recording, entries, out, workers, scheduler, progress)

    ripple = Plant(recording)
    ripple.follow_ripple(period.scored.stop)
    ripple_kw = ripple.transformer_kw(period.scored.start, period.scored.stop)
    comparison = Comparison(recording.site, period, ripple_kw, {e.name: outcomes[e.name] for e in entries})
    if out:
        with whole_folder(out) as staging:
            write_study(comparison, options, staging)
    return tables.results(comparison)


def check_writable(out: Path) -> None:
    """Raises unless the folder can be written. It leaves no folder behind."""
    existed = out.exists()
    with whole_folder(out):
        pass
    if not existed:
        out.resolve().rmdir()


def _outcomes(
    recording: Recording,
    entries: Sequence[Entry],
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    shown: bool,
) -> dict[str, Outcome]:
    data = fingerprint(recording)
    # What a researcher's function depends on cannot be known, so it is always run again.
    inputs = {entry.name: fingerprint(data, entry) for entry in entries if isinstance(entry.scheme, str)}
    outcomes = {}
    with study_progress([entry.name for entry in entries], shown) as (progress, console):

        def done(name: str, outcome: Outcome, how: str) -> None:
            outcomes[name] = outcome
            progress(name, 1)
            console.print(f"{name}: {how} ({len(outcomes)} of {len(entries)})")

        for name, digest in inputs.items():
            if out and (outcome := saved_outcome(out / name, digest)):
                done(name, outcome, "kept from an earlier run")
        missing = [entry for entry in entries if entry.name not in outcomes]
        with closing(finished_runs(recording, missing, progress, workers, scheduler)) as runs:
            for entry, run in runs:
                name = entry.name
                done(
                    name, save_run(run, out / name, inputs.get(name, "")) if out else outcome_of(run), "done"
                )
    return outcomes


@contextmanager
def study_progress(names: Sequence[str], shown: bool = True) -> Iterator[tuple[Progress, Console]]:
    """Yields a bar for each scheme on a terminal, and a console for lines that a log should hold too."""
    console = Console(stderr=True, quiet=not shown, markup=False, highlight=False, soft_wrap=True)
    with Bars(console=console, transient=True, disable=not (shown and console.is_terminal)) as bars:
        tasks = {name: bars.add_task(name, total=1) for name in names}
        yield lambda name, share: bars.update(tasks[name], completed=share), console
