"""Run folders, and a study's folder with the digests that let it resume without stale runs."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

import central
import hil
import shared
from central.files.output import whole_file, whole_folder
from central.files.tables import write_table
from central.model.series import to_array
from hil.sim.run import Run, RunOptions
from hil.sim.scores import summarise
from shared.ripple import Timetable
from unripple.study.reports.outcome import Comparison, Outcome, outcome_of
from unripple.study.reports.pages import render_run, render_study
from unripple.study.reports.tables import TABLES

_RESUME_FILE = "resume.json"
_LIBRARIES = ("numba", "numpy", "ortools")


def write_run(run: Run, folder: Path) -> None:
    """Writes a run's files into a folder that exists; `central.files.output` makes one that appears whole."""
    trace, slots = run.trace, pd.RangeIndex(run.period.slots.start, run.period.slots.stop)
    commands = {device: to_array(commands) for device, commands in trace.commands.items()}
    write_table(folder / "commands.csv", pd.DataFrame(commands, slots))
    power_kw = {"transformer_kw": trace.transformer_kw, **trace.power_kw}
    write_table(folder / "power.csv", pd.DataFrame(power_kw, slots).round(6))
    summary = json.dumps(summarise(run), indent=2, ensure_ascii=False)
    (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
    (folder / "report.html").write_text(render_run(run), encoding="utf-8")


class _Finished(BaseModel):
    """Written last. It only saves time: if it is missing, damaged or stale, the run is made again."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    version: int = 1
    inputs: str
    files: dict[str, str]
    outcome: Outcome


def save_run(run: Run, folder: Path, inputs: str) -> Outcome:
    with whole_folder(folder) as staging:
        write_run(run, staging)
        files = {path.name: _digest(path) for path in staging.iterdir()}
    finished = _Finished(inputs=inputs, files=files, outcome=outcome_of(run))
    with whole_file(folder / _RESUME_FILE) as path:
        path.write_text(finished.model_dump_json(), encoding="utf-8")
    return finished.outcome


def saved_outcome(folder: Path, inputs: str) -> Outcome | None:
    """Returns the outcome of the run in that folder, if it was made from those inputs and is untouched."""
    try:
        finished = _Finished.model_validate_json((folder / _RESUME_FILE).read_bytes())
        if finished.inputs == inputs and all(_digest(folder / n) == d for n, d in finished.files.items()):
            return finished.outcome
    except (OSError, ValidationError):
        pass
    return None


def write_study(comparison: Comparison, options: RunOptions, folder: Path) -> None:
    for make in TABLES:
        table, path = make(comparison).round(4), folder / f"{make.__name__}.csv"
        if table.index.name == "time":
            write_table(path, table)
        else:
            table.to_csv(path, lineterminator="\n")
    (folder / "report.html").write_text(render_study(comparison, options), encoding="utf-8")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def fingerprint(*inputs: Any) -> str:
    digest = hashlib.sha256(_program())
    for piece in _pieces(inputs):
        digest.update(b"%d:%b" % (len(piece), piece))
    return digest.hexdigest()


@cache
def _program() -> bytes:
    """Returns a digest of the source, since a researcher who edits it does not raise the version."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for folder in (*(Path(each.__path__[0]) for each in (shared, central, hil)), Path(__file__).parents[1]):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


def _pieces(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, Timetable):
        yield from _pieces(vars(value))
    elif isinstance(value, dict):
        yield from _pieces(list(value.items()))
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    else:
        yield repr(value).encode()
