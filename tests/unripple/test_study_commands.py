"""`compare`, `disaggregate` and `savings`, as they are typed."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from central.control.memory import Change, Piece
from central.devices.site_file import site_toml
from central.model.errors import InputError
from central.service.storage.database import open_database
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.site_store import SITE_TOML, SiteStore
from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording
from tests.central.forecast.estimation.repeating_site import SITE, history
from unripple.cli import build_app


def unripple(*words):
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture
def meter():
    times = pd.date_range("2025-01-06", periods=192, freq="15min").strftime("%Y-%m-%dT%H:%M:%SZ")
    return pd.DataFrame({"time": times, "power_kw": 0.5 + 3 * (np.arange(192) % 8 < 3), "temperature_c": 2.0})


def disaggregated(meter, folder, *options):
    meter.to_csv(folder / "meter.csv", index=False)
    return pd.read_csv(io.StringIO(unripple("disaggregate", folder / "meter.csv", *options).stdout))


def test_disaggregate_answers_each_row_of_the_file(meter, tmp_path):
    meter.loc[20, "power_kw"] = np.nan
    meter = meter.drop(range(50, 60)).reset_index(drop=True)
    expected = pd.DataFrame({"time": meter["time"], "heat_pump_kw": meter["power_kw"] - 0.5})
    pd.testing.assert_frame_equal(disaggregated(meter, tmp_path, "--heat-pump-kw", 3), expected)


def test_disaggregate_uses_the_blocks_and_adds_the_heater(meter, tmp_path):
    meter = meter.assign(heat_pump_released=0, water_heater_released=1)
    found = disaggregated(meter, tmp_path, "--heat-pump-kw", 3, "--water-heater-kw", 3)
    assert found.drop(columns="time").sum().to_dict() == {"heat_pump_kw": 0, "water_heater_kw": 216}


@pytest.mark.parametrize(
    ("columns", "nominal_kw", "cause"),
    [
        ({}, -1, "--heat-pump-kw"),
        ({}, "nan", "--heat-pump-kw"),
        ({}, 0, "no device"),
        ({"power_kw": 1500}, 3, "in watts"),
        ({"temperature_c": 275}, 3, "2025-01-06T00:00:00Z: temperature_c is 275"),
        ({"heat_pump_released": 2}, 3, "0 or 1"),
    ],
)
def test_disaggregate_refuses_what_cannot_be_meant(meter, tmp_path, columns, nominal_kw, cause):
    with pytest.raises(InputError, match=cause):
        disaggregated(meter.assign(**columns), tmp_path, "--heat-pump-kw", nominal_kw)


def test_compare_runs_the_papers_schemes_and_breaks_no_rule(tmp_path):
    write_recording(synthetic_recording(houses=2, days=9), tmp_path / "site")
    words = ["compare", tmp_path / "site", "--from", "2025-01-13", "--days", 1, "--out", tmp_path / "out"]
    words += ["--effort", 0.05, "--every", 24, "--workers", 1]
    first = unripple(*words)
    results = pd.read_csv(tmp_path / "out" / "results.csv", index_col="scheme")
    assert list(results.index) == ["none", "ripple", "l1-pilot", "l1", "l2", "l2-pf", "ideal"]
    assert not results[["broken_rules", "fallback_plans"]].any(axis=None)
    assert results.loc[["ripple", "ideal"], "share_of_ideal_percent"].tolist() == [0, 100]
    assert f"{results.loc['l2', 'mean_daily_peak_cut_kw']:.2f}" in first.stdout
    again = unripple(*words)
    assert (again.stdout, again.stderr.count("kept")) == (first.stdout, 7)


def store(data, name, regimes):
    engine = open_database(data)
    site_store = SiteStore.open(engine, name)
    named = history(regimes).by_name
    pieces = [Piece(key, s.first_slot, s.between(s.first_slot, s.stop_slot)) for key, s in named.items()]
    seat = take_instance_lock(engine)
    assert site_store.claim(seat)
    site_store.save(Change(pieces, states={SITE_TOML: site_toml(replace(SITE, name=name))}))
    seat.leave()
    engine.dispose()


def test_savings_reads_the_services_database(tmp_path, caplog):
    words = ["savings", "--data", tmp_path]
    with pytest.raises(InputError, match="--data of `serve`"):
        unripple(*words)
    store(tmp_path, "=old", "uuucccc")
    store(tmp_path, "new", "uuu")
    assert "matched by non-participants: 10.0 kW over 4 day(s)" in unripple(*words).stdout
    assert "new: no whole day with a measured load has been under control yet" in caplog.text
    assert unripple(*words, "=old", "--from", "2025-01-10", "--days", 1, "--csv").stdout.splitlines()[1:] == [
        "'=old,2025-01-10,72.00,10.00,2025-01-07,10.00,2025-01-07"
    ]
    for name, cause in (("new", "under control yet"), ("other", "no site called 'other'")):
        with pytest.raises(InputError, match=cause):
            unripple(*words, name)
