"""A limit in a study, by the command line."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from central.model.errors import InputError
from central.model.limit import LimitWindow
from central.model.time import slot_of
from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.limits import read_limits
from unripple import compare
from unripple.commands.runs import simulate

RECORDING = synthetic_recording(houses=3, cars=1, days=12)
RELAYS = [device.id for device in RECORDING.site.relay_devices]
EVENING = slice("2025-01-16T17:00:00Z", "2025-01-16T18:45:00Z")
HEADER = "from,until,limit_kw\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    write_recording(RECORDING, folder := tmp_path_factory.mktemp("site"))
    return folder


def results_in(folder):
    commands, power = (pd.read_csv(folder / name, index_col="time") for name in ("commands.csv", "power.csv"))
    return commands, power, json.loads((folder / "summary.json").read_text())


def test_only_the_evening_with_a_low_limit_is_blocked_for(site, tmp_path):
    (file := tmp_path / "limits.csv").write_text(HEADER + "2025-01-16 18:00,2025-01-16 20:00,1\n")
    table = compare(
        site,
        "2025-01-16",
        1,
        schemes="adaptive,none",
        every=16,
        workers=1,
        limit_kw=500,
        limit_file=file,
        out=tmp_path,
    )
    commands, power, summary = results_in(tmp_path / "adaptive")
    assert commands.loc[:"2025-01-15T16:00:00Z", RELAYS].all(axis=None)
    assert commands.loc[:"2025-01-16T12:45:00Z", ["hp-01", "hp-02"]].all(axis=None)
    assert commands.loc[EVENING, RELAYS].mean(axis=None) < 0.3
    above_kwh = np.maximum(power.loc[EVENING, "transformer_kw"].abs() - 1, 0).sum() / 4
    assert summary["above_limit_kwh"] == pytest.approx(above_kwh, abs=1e-4)
    assert summary["above_limit_kwh"] < 0.8 * table.loc["none", "above_limit_kwh"]
    assert (summary["broken_rules"], summary["cars_short"], summary["fallbacks"]) == (0, 0, {})
    assert "above the limit" in (tmp_path / "report.html").read_text()


def test_nothing_is_blocked_under_a_limit_that_nothing_threatens(site, tmp_path, capsys):
    defaults = {name: each.default for name, each in simulate.__signature__.parameters.items()}
    given = {
        "site": site,
        "out": tmp_path,
        "first_day": "2025-01-16",
        "days": 1,
        "every": 16,
        "limit_kw": 500,
    }
    simulate(**defaults | given)
    commands, power, summary = results_in(tmp_path)
    assert (summary["scheme"], summary["above_limit_kwh"], summary["ripple_above_limit_kwh"]) == (
        "adaptive",
        0,
        0,
    )
    assert commands[RELAYS].all(axis=None)
    unsteered = compare(site, "2025-01-16", 1, schemes="none", every=96, workers=1, out=tmp_path / "free")
    assert power["ev-01"].tolist() == results_in(tmp_path / "free" / unsteered.index[0])[1]["ev-01"].tolist()
    assert "Above the limit:     0.0 kWh" in capsys.readouterr().out


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "2025-01-16T17:00:00Z,2025-01-16T19:00:00Z,40.5",
        "\ufeffStart;End;Limit (kW)\r\n16.01.2025 18:00;16.01.2025 20:00;40,5\r\n",
    ],
)
def test_a_limit_file_as_people_save_it(tmp_path, text):
    (path := tmp_path / "limits.csv").write_text(text, encoding="utf-8")
    start = slot_of(datetime.fromisoformat("2025-01-16T17:00:00Z"))
    assert read_limits(path, "Europe/Zurich") == (LimitWindow(start, start + 8, 40.5),)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "it holds no limit"),
        ("2025-01-16 18:10,2025-01-16 20:00,40", "row 2: .* on a quarter-hour"),
        ("2025-01-16 18:00,2025-01-16 18:00,40", "row 2: .* must end later"),
        ("2025-01-16 18:00,2025-01-16 20:00,-4", "row 2: a limit must be above 0"),
        ("2025-01-16 19:00,2025-01-16 21:00,9\n2025-01-16 18:00,2025-01-16 20:00,8", "row 2: .* of row 3"),
    ],
)
def test_a_bad_limit_file_is_refused(tmp_path, rows, cause):
    (path := tmp_path / "limits.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=f"limits.csv: {cause}"):
        read_limits(path, "Europe/Zurich")
