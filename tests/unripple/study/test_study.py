import json
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from distributed import LocalCluster

from central.model.errors import InputError
from central.model.time import day_start
from hil.plant.recording import RecordedVisit
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.run import RunOptions
from shared.commands import BLOCK
from shared.ripple import EVERY_DAY, Timetable
from unripple.study import jobs
from unripple.study.entries import entries_of
from unripple.study.study import run_study

RECORDING = synthetic_recording(houses=2, days=9)
OPTIONS = RunOptions(date(2025, 1, 13), 1, every_slots=24, work=0.05)


def study(schemes, out=None, recording=RECORDING, options=OPTIONS, own=None, **where):
    return run_study(
        recording, entries_of(options, [schemes], own), options, out, **(where or {"workers": 1})
    )


@pytest.fixture
def made(monkeypatch):
    """The schemes that were really run."""
    names, run_draws = [], jobs.run_draws

    def counted(recording, scheme, *rest, **named):
        names.append(getattr(scheme, "name", scheme))
        return run_draws(recording, scheme, *rest, **named)

    monkeypatch.setattr(jobs, "run_draws", counted)
    return names


def test_processes_and_a_dask_cluster_give_the_same_results_as_one_process(tmp_path):
    own = {"free": lambda outlook: {}}
    expected = study("none,l2", own=own)
    pd.testing.assert_frame_equal(study("none,l2", own=own, workers=2), expected)
    settings = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "local_directory": tmp_path,
    }
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster:
        pd.testing.assert_frame_equal(
            study("none,l2", own=own, scheduler=cluster.scheduler_address), expected
        )


def test_an_interrupted_study_resumes_to_the_same_files(tmp_path, made):
    def interrupt(outlook):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study("l2", tmp_path / "resumed", own={"stop": interrupt})
    assert [path.name for path in (tmp_path / "resumed").iterdir()] == ["l2"]
    study("none,l2", tmp_path / "resumed")
    assert made == ["l2", "stop", "none"]
    study("none,l2", tmp_path / "whole")
    files = [path for path in (tmp_path / "whole").iterdir() if path.is_file()]
    assert len(files) == 9
    assert all(path.read_bytes() == (tmp_path / "resumed" / path.name).read_bytes() for path in files)


def test_any_change_to_the_inputs_or_the_files_runs_again(tmp_path, made):
    heater, *others = RECORDING.site.devices
    retimed = replace(heater, ripple=Timetable(BLOCK, [(EVERY_DAY, 4, 8)]))
    study("none", tmp_path)
    study("none", tmp_path, synthetic_recording(houses=2, days=9))
    assert len(made) == 1
    recording = replace(RECORDING, other_kw=RECORDING.other_kw + 1e-9)
    study("none", tmp_path, recording)
    recording = replace(recording, site=replace(recording.site, devices=(retimed, *others)))
    study("none", tmp_path, recording)
    options = replace(OPTIONS, seed=1)
    study("none", tmp_path, recording, options)
    assert len(made) == 4
    for count, name in enumerate(("power.csv", "resume.json"), start=5):
        (tmp_path / "none" / name).write_text("{")
        study("none", tmp_path, recording, options)
        assert len(made) == count


def test_a_failing_run_is_raised_and_the_others_are_kept(tmp_path):
    with pytest.raises(ZeroDivisionError):
        study("none", tmp_path, own={"faulty": lambda outlook: 1 / 0}, workers=2)
    assert json.loads((tmp_path / "none" / "summary.json").read_text())["scheme"] == "none"


def test_a_scheme_with_cars_on_arrival_charges_them_as_ripple_does(tmp_path):
    noon = day_start(OPTIONS.first_day, RECORDING.site.timezone) + 48
    recording = replace(RECORDING, visits=(RecordedVisit(noon + 22, noon + 80, 0.5, 0.9, "ev-01"),))
    study("ripple, L2, l2+arrival", tmp_path, recording)
    car_kw = {
        n: pd.read_csv(tmp_path / n / "power.csv")["ev-01"].tolist() for n in ("ripple", "l2", "l2+arrival")
    }
    assert car_kw["l2+arrival"] == car_kw["ripple"] != car_kw["l2"]


@pytest.mark.parametrize(
    ("schemes", "own", "cause"),
    [
        ("l3", None, "unknown scheme 'l3'"),
        (" , ", None, "no scheme"),
        ("none", {"../up": print}, "cannot name a scheme"),
        ("none", {"=1+1": print}, "cannot name a scheme"),
        ("none", {"Ripple": print}, "is taken"),
        ("none", {"mine": print, "Mine": print}, "two schemes"),
        ("none", {"mine": 3}, "must be a function"),
    ],
)
def test_bad_schemes_are_refused_before_anything_is_written(tmp_path, schemes, own, cause):
    with pytest.raises(InputError, match=cause):
        study(schemes, tmp_path / "out", own=own)
    assert not list(tmp_path.iterdir())
