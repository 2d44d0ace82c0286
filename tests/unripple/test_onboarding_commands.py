"""`import`, `new-site` and `check`, as they are typed."""

import json
import shutil
from html import unescape

import pytest

from central.devices.site_file import load_site
from central.model.errors import InputError
from central.model.time import stamp
from hil.plant.files.loader import load_recording
from tests.manual import DOCS, commands, run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "tutorial", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_tutorial_goes_from_three_files_to_a_report(folder):
    new_site, check, simulate, compare, limit, _ = commands(DOCS / "tutorial.md")
    assert run(new_site).stdout.splitlines()[-1] == f"Next: {simulate}"
    assert run(check).stdout.endswith("No problems found.\n")
    run(simulate)
    summary = json.loads((folder / "village-run/summary.json").read_text())
    assert summary["broken_rules"] == 0
    assert summary["mean_daily_peak_cut_kw"] > 0
    modelled, report = (
        load_site("village").modelled,
        unescape((folder / "village-run/report.html").read_text()),
    )
    assert len(modelled) > 5
    assert all(part in report for part in modelled) and "Partly modelled data." in report
    assert "adaptive" in run(compare).stdout
    run(limit)
    summary = json.loads((folder / "village-limit/summary.json").read_text())
    assert summary["above_limit_kwh"] < summary["ripple_above_limit_kwh"] / 2
    assert not any("more than was measured" in part for part in modelled)
    with pytest.raises(InputError, match="already holds"):
        run(new_site)


def test_a_refused_site_names_each_bad_file_and_leaves_nothing(folder):
    with pytest.raises(
        InputError, match=r"(?s)weather\.csv: no column.*nowhere\.csv.*transformer\.csv: no row"
    ):
        run(
            "unripple new-site a/b --transformer weather.csv --weather nowhere.csv --devices "
            "transformer.csv --timezone UTC"
        )
    assert not (folder / "a").exists()


def test_new_site_takes_the_options_of_import_for_each_file(folder):
    line = "unripple new-site {} --transformer transformer.csv --weather weather.csv --devices devices.csv"
    line += " --timezone Europe/Zurich"
    with pytest.raises(InputError, match=r"(?s)transformer\.csv.*nothing.*weather\.csv.*nowhere"):
        run(line.format("a") + " --transformer-column nothing --weather-column nowhere")
    load, weather = folder / "transformer.csv", folder / "weather.csv"
    load.write_text(load.read_text().replace("Ende;", "Zeit;").replace(" (kWh)", ""))
    weather.write_text(weather.read_text().replace(" (°C)", "").replace(" (UTC)", ""))
    told = run(line.format("a")).stderr
    assert "--transformer-stamps" in told and "--transformer-unit" in told and "--stamps" not in told
    run(line.format("b") + " --transformer-stamps end --transformer-unit kWh --weather-timezone UTC")
    settled = load_recording(folder / "b")
    assert stamp(settled.first_slot) == "2025-01-05T23:00:00Z" and len(settled.other_kw) == 21 * 96
    assert settled.temperature_c[0] == pytest.approx(3.2, abs=0.2)
    assert len(load_recording(folder / "a").other_kw) < 21 * 96


def test_import_prints_the_table_and_tells_what_it_understood(folder):
    (folder / "export").write_text(
        "Zeit;Einspeisung (kWh)\n13.01.2024 00:15;0,5\n13.01.2024 00:30;\n13.01.2024 00:45;0\n"
    )
    result = run("unripple import export --timezone europe/zurich")
    assert (
        result.stdout
        == "time,power_kw\n2024-01-12T23:00:00Z,-2.0\n2024-01-12T23:15:00Z,\n2024-01-12T23:30:00Z,0.0\n"
    )
    assert all(told in result.stderr for told in ("0.500 kWh fed in", "1 gap", "--stamps start"))
    run("unripple import export --timezone Europe/Zurich --stamps END --out clean.csv")
    assert run("unripple import clean.csv").stdout == result.stdout
    with pytest.raises(InputError, match="overwrite the export"):
        run("unripple import export --timezone UTC --out export")
