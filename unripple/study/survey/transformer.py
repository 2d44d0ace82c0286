"""The study of one transformer of a survey. It runs in a worker, and touches no file."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from central.control.validator import site_flaws
from central.model.errors import InputError
from central.model.series import Floats
from central.model.time import local_day
from central.model.words import count
from hil.plant.recording import Recording
from hil.sim.draws import draws_of
from hil.sim.loop import run_loop
from hil.sim.run import Run, RunOptions
from hil.sim.scores import above_rating, doubt_about, summarise
from unripple.onboarding.draft import Draft, SiteOptions
from unripple.onboarding.from_transformer import fitted_site
from unripple.study.survey.finding import Finding
from unripple.study.survey.inputs import Transformer
from unripple.study.survey.week import LEAD_DAYS, Week, worst_week


@dataclass(frozen=True)
class SurveyOptions:
    """It plans less often and less hard than `simulate`, for a quarter of the time and much the same cut."""

    site: SiteOptions
    scheme: str = "adaptive"
    draws: int = 2
    """Of the modelled devices. A transformer that stays within its rating gets one."""
    every_slots: int = 16
    work: float = 0.25


def study_transformer(
    transformer: Transformer, weather: pd.DataFrame, options: SurveyOptions
) -> tuple[Finding, Recording | None]:
    """Returns what control would do in its worst week, and the first draw of its site."""
    timezone, rating_kw = options.site.timezone, transformer.rating_kw
    load_kw, notes = transformer.load_kw, list[str]()
    week = worst_week(load_kw, weather, timezone)
    measured_kw = np.array(load_kw.reindex(week.slots).abs(), np.float64)
    peak_kw = float(load_kw.abs().max())
    if peak_kw > np.nanmax(measured_kw):
        peak_day = local_day(load_kw.index[int(load_kw.abs().argmax())], timezone)
        notes.append(
            f"its highest peak, on {peak_day}, cannot be studied: "
            f"that takes weather and load for the whole day and the {LEAD_DAYS} before. "
            "The cut is that of the worst week that can"
        )
    if missing := int(np.isnan(measured_kw).sum()):
        notes.append(f"{count(missing, 'slot')} of its week have no reading, and are not scored")

    runs, first_site = [], None
    draws = 1 if rating_kw and peak_kw <= rating_kw else options.draws
    if transformer.listed:
        with _warnings_into(notes):
            first_site = _site(transformer, weather, week, options)
        run_options = RunOptions(
            week.first_day, week.days, options.every_slots, options.site.seed, options.work
        )
        runs = [run_loop(drawn, options.scheme, run_options) for drawn in draws_of(first_site, draws)]
    notes += site_flaws(first_site.site) if first_site else ["the list has no device for it"]

    figures = _load_figures(transformer, measured_kw, peak_kw, runs)
    summaries = list(map(summarise, runs))
    if runs:
        figures |= _household_figures(summaries)
        notes += _doubts(figures, summaries)
    finding = Finding(
        transformer=transformer.name,
        devices=len(transformer.listed),
        first_day=week.first_day,
        days=week.days,
        draws=len(runs),
        notes=notes,
        **figures,
    )
    return finding, first_site


def try_transformer(
    transformer: Transformer, weather: pd.DataFrame, options: SurveyOptions
) -> tuple[Finding, Recording | None]:
    """Studies a transformer. If that fails, it returns a finding that says why."""
    try:
        return study_transformer(transformer, weather, options)
    except Exception as error:  # Whatever it is, the other transformers go on.
        return not_studied(transformer, error), None


def not_studied(transformer: Transformer, error: BaseException | None = None) -> Finding:
    cause = str(error) if isinstance(error, InputError) else f"its study failed: {error!r}"
    notes = [cause] if error else transformer.problems
    return Finding(transformer=transformer.name, rating_kw=transformer.rating_kw or math.nan, notes=notes)


def _site(transformer: Transformer, weather: pd.DataFrame, week: Week, options: SurveyOptions) -> Recording:
    draft = Draft(replace(options.site, name=transformer.name[:64], rating_kw=transformer.rating_kw))
    load_kw = transformer.load_kw.reindex(week.with_history)
    draft.set_period(load_kw, "its load", weather, "the weather")
    return fitted_site(draft, load_kw, transformer.listed)


def _load_figures(
    transformer: Transformer, measured_kw: Floats, peak_kw: float, runs: list[Run]
) -> dict[str, Any]:
    """Returns the figures of the load.

    Modelled devices never switch when the real ones did, so a run is not compared slot by slot.
    What it changes in the duration curve is applied to the measured one.
    """
    known, rating_kw = np.isfinite(measured_kw), transformer.rating_kw
    reading = np.arange(len(known)) // transformer.reading_slots

    def duration_curve_kw(load_kw: Floats) -> Floats:
        as_metered_kw = (np.bincount(reading, load_kw) / np.bincount(reading))[reading]
        return np.sort(np.abs(as_metered_kw[known]))

    before_kw = np.sort(measured_kw[known])
    cuts_kw = np.zeros((max(len(runs), 1), len(before_kw)))
    for cut_kw, run in zip(cuts_kw, runs, strict=False):
        ripple_kw, own_kw = (t.transformer_kw[run.scored_rows] for t in (run.baseline, run.trace))
        cut_kw[:] = duration_curve_kw(ripple_kw) - duration_curve_kw(own_kw)
    after_kw = np.clip(before_kw - cuts_kw, 0, before_kw[-1] - cuts_kw[:, -1:])
    figures = {
        "ripple_max_peak_kw": peak_kw,
        "max_peak_kw": peak_kw - cuts_kw[:, -1].mean(),
        "max_peak_cut_kw": cuts_kw[:, -1].mean(),
        "max_peak_cut_low_kw": cuts_kw[:, -1].min(),
        "max_peak_cut_high_kw": cuts_kw[:, -1].max(),
    }
    if rating_kw:
        figures["rating_kw"] = rating_kw
        for prefix, loads_kw in (("ripple_", before_kw[None]), ("", after_kw)):
            hours, energy_kwh = np.mean([above_rating(each, rating_kw) for each in loads_kw], axis=0)
            figures |= {f"{prefix}above_rating_h": hours, f"{prefix}above_rating_kwh": energy_kwh}
    return figures


def _household_figures(summaries: list[dict[str, Any]]) -> dict[str, Any]:
    def mean(key: str) -> float:
        return float(np.mean([summary[key] for summary in summaries]))

    keys = ("mean_daily_peak_cut_kw", "ripple_room_cooling_k", "room_cooling_k", "cars_short")
    return {key: mean(key) for key in keys} | {
        "ripple_cold_tank_percent": 100 * mean("ripple_cold_tank_share"),
        "cold_tank_percent": 100 * mean("cold_tank_share"),
        "broken_rules": sum(summary["broken_rules"] for summary in summaries),
    }


def _doubts(figures: dict[str, Any], summaries: list[dict[str, Any]]) -> list[str]:
    fallbacks = sum(sum(summary["fallbacks"].values()) for summary in summaries)
    peak_kw = figures["ripple_max_peak_kw"]
    least_kw, largest_kw = figures["max_peak_cut_low_kw"], figures["max_peak_cut_high_kw"]
    doubts = {
        doubt_about(least_kw, largest_kw, peak_kw): True,
        "a close call: control is enough in some draws only": (
            peak_kw - largest_kw <= figures.get("rating_kw", math.nan) < peak_kw - least_kw
        ),
        f"{count(fallbacks, 'plan')} fell back, so the figures are not wholly the scheme's": fallbacks,
        f"a contract was broken in {count(figures['broken_rules'], 'slot')}": figures["broken_rules"],
    }
    return [doubt for doubt, holds in doubts.items() if doubt and holds]


@contextmanager
def _warnings_into(notes: list[str]) -> Iterator[None]:
    """Turns the fit's warnings into notes.

    A worker's log is seen by nobody, and would not name the transformer.
    """
    log, thread = logging.getLogger(fitted_site.__module__), threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            notes.append(record.getMessage())
        return record.thread != thread

    log.addFilter(divert)
    try:
        yield
    finally:
        log.removeFilter(divert)
