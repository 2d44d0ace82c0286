import json
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording

RECORDING = synthetic_recording(houses=2, days=12)
RUN_FILES = {"commands.csv", "power.csv", "summary.json", "report.html"}


def unripple(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "unripple", *map(str, arguments)], capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    write_recording(RECORDING, folder)
    return folder


def test_the_run_folder_adds_up(site, tmp_path):
    done = unripple(
        "simulate",
        site,
        "--scheme",
        "L2",
        "--from",
        "2025-01-14",
        "--days",
        2,
        "--every",
        24,
        "--out",
        tmp_path,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert {path.name for path in tmp_path.iterdir()} == RUN_FILES
    commands, power = (
        pd.read_csv(tmp_path / name, index_col="time") for name in ("commands.csv", "power.csv")
    )
    summary = json.loads((tmp_path / "summary.json").read_text())

    devices = [device.id for device in RECORDING.site.devices]
    assert (list(commands), list(power)) == (devices, ["transformer_kw", *devices])
    assert (commands.index[0], len(commands)) == ("2025-01-11T23:00:00Z", 4 * 96)
    assert not power[devices].to_numpy()[commands.to_numpy() == 0].any()
    rest_kw = power["transformer_kw"] - power[devices].sum(axis=1)
    np.testing.assert_allclose(rest_kw, RECORDING.inflexible_kw[6 * 96 : 10 * 96], atol=1e-4)
    peaks_kw = power["transformer_kw"].abs().to_numpy().reshape(4, 96).max(axis=1)[2:]
    assert summary["mean_daily_peak_cut_kw"] == pytest.approx(
        summary["ripple_mean_daily_peak_kw"] - peaks_kw.mean(), abs=1e-4
    )
    assert f"{summary['mean_daily_peak_cut_kw']:.2f} kW" in done.stdout


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--scheme", "l3", "unknown scheme 'l3'"),
        ("--from", "14.1.2025", "year-month-day"),
        ("--days", 30, "its whole days are 2025-01-06 to 2025-01-17"),
        ("--every", 0, "every 1 to 96 slots"),
        ("--reference-kw", "nan", "must be a number of kW"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(site, tmp_path, option, value, cause):
    options = {"--scheme": "none", "--from": "2025-01-14", "--days": 1, "--out": tmp_path / "run"} | {
        option: value
    }
    done = unripple("simulate", site, *(part for pair in options.items() for part in pair))
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_help_loads_nothing_heavy():
    script = "import sys, unripple.cli as c; c.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pandas", "numba", "ortools", "pydantic", "fastapi", "sqlalchemy"} & set(
        loaded.split()
    )


def test_the_demo_cuts_the_peak_through_an_outage_and_leaves_no_process(tmp_path):
    demo = psutil.Popen(
        [sys.executable, "-m", "unripple", "demo"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    )
    children = set()
    while psutil.wait_procs([demo], timeout=0.5)[1]:
        children |= set(demo.children(recursive=True))
    printed, out = demo.stdout.read(), tmp_path / "unripple-demo"
    summary = json.loads((out / "summary.json").read_text())

    assert {path.name for path in out.iterdir()} == RUN_FILES | {"site"}
    assert "synthetic" in printed
    assert "Rules broken:        0" in printed
    assert summary["mean_daily_peak_cut_kw"] > 10
    assert summary["board_hours_by_mode"]["ripple"] > 0
    assert len(children) >= summary["boards"]
    assert not [child for child in children if child.is_running()]
