"""A whole survey, from its transformers to its folder."""

import hashlib
import re
from collections.abc import Callable, Generator
from concurrent.futures import as_completed
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from central.files.documents import Problems
from central.files.output import whole_file, whole_folder
from central.files.spelling import quoted
from central.files.writing import guard
from central.model.words import fold
from central.service.executors import open_executor, usable_cores
from hil.plant.files.loader import write_recording
from hil.plant.recording import Recording
from unripple.study.folders import fingerprint
from unripple.study.study import check_writable
from unripple.study.survey.finding import Finding, Verdict, ranked, ranking
from unripple.study.survey.inputs import Transformer
from unripple.study.survey.page import render_survey
from unripple.study.survey.transformer import SurveyOptions, not_studied, try_transformer

Told = Callable[[Finding, bool], None]
"""Called with each finding, and whether it was kept from an earlier run."""

_FINDING_FILE = "finding.json"


class _Saved(BaseModel):
    """It only saves time: if it is missing, damaged or stale, the transformer is studied again."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    version: int = 1
    inputs: str
    finding: Finding


def run_survey(
    transformers: list[Transformer],
    weather: pd.DataFrame,
    options: SurveyOptions,
    out: Path,
    told: Told,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Finding]:
    """Returns the ranked findings. Each is saved as it is made, and is not made twice."""
    check_writable(out)
    shared = fingerprint(weather.index[0], weather.to_numpy(), options)
    found: dict[str, Finding] = {}
    inputs = {}
    for each in transformers:
        load = each.load_kw.index[:1].tolist(), each.load_kw.to_numpy(), each.reading_slots
        inputs[each.name] = fingerprint(shared, each.name, load, each.listed, each.rating_kw)
        finding = not_studied(each) if each.problems else _saved(out, each.name, inputs[each.name])
        if finding:
            found[each.name] = finding
            told(finding, not each.problems)
    missing = [each for each in transformers if each.name not in found]
    with closing(_studies(missing, weather, options, workers, scheduler)) as studies:
        for finding, recording in studies:
            if recording:
                _save(out, finding, recording, inputs[finding.transformer])
            found[finding.transformer] = finding
            told(finding, False)

    findings = ranked(found[each.name] for each in transformers)
    if all(each.verdict is Verdict.NOT_STUDIED for each in findings):
        raise Problems([f"{quoted(each.transformer)}: {note}" for each in findings for note in each.notes], 5)
    with whole_folder(out) as folder:
        table = ranking(findings).map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
        table.round(2).to_csv(folder / "ranking.csv", index=False, lineterminator="\n", encoding="utf-8")
        (folder / "report.html").write_text(render_survey(findings, options), encoding="utf-8")
    return findings


def _studies(
    transformers: list[Transformer],
    weather: pd.DataFrame,
    options: SurveyOptions,
    workers: int | None,
    scheduler: str | None,
) -> Generator[tuple[Finding, Recording | None], None, None]:
    workers = min(workers or usable_cores(), len(transformers))
    if not transformers or (workers == 1 and scheduler is None):
        yield from (try_transformer(each, weather, options) for each in transformers)
        return
    with open_executor(scheduler, workers) as executor:
        # The largest first, so that no long study starts when the others are nearly done.
        queue = sorted(transformers, key=lambda each: -len(each.listed))
        pending = {executor.submit(try_transformer, each, weather, options): each for each in queue}
        for future in as_completed(pending):
            transformer, error = pending.pop(future), future.exception()
            yield (not_studied(transformer, error), None) if error else future.result()


def _site_folder(name: str) -> str:
    """Returns a path that any system takes, and that no other name shares in any letter case."""
    stem = "-".join(re.findall("[a-z0-9]+", fold(name)))[:40] or "site"
    return f"sites/{stem}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _saved(out: Path, name: str, inputs: str) -> Finding | None:
    with suppress(OSError, ValidationError):
        saved = _Saved.model_validate_json((out / _site_folder(name) / _FINDING_FILE).read_bytes())
        return saved.finding if saved.inputs == inputs else None
    return None


def _save(out: Path, finding: Finding, recording: Recording, inputs: str) -> None:
    finding.site = _site_folder(finding.transformer)
    with whole_folder(out / finding.site) as folder:
        write_recording(recording, folder)
    with whole_file(out / finding.site / _FINDING_FILE) as path:
        path.write_text(_Saved(inputs=inputs, finding=finding).model_dump_json(), encoding="utf-8")
