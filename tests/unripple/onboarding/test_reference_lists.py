"""Small lists of devices that were once misread or refused, each on a flat load."""

import numpy as np
import pytest
from typer.testing import CliRunner

from hil.plant.fit.models import Models
from hil.plant.kinds.kind import Use
from unripple.cli import build_app
from unripple.onboarding.check import check_site
from unripple.onboarding.zone_place import place_of_zone


@pytest.fixture
def new_site(reference, tmp_path):
    def made(devices, timezone="UTC", weather="flat-weather.csv", name="site"):
        files = {"transformer": "flat-load.csv", "weather": weather, "devices": devices}
        options = [f"--{option}={reference / 'inputs' / file}" for option, file in files.items()]
        line = ["new-site", str(tmp_path / name), "--timezone", timezone, *options]
        assert CliRunner().invoke(build_app(), line, catch_exceptions=False).exit_code == 0
        checked = check_site(tmp_path / name)
        assert checked.problems == []
        return checked.recording

    return made


@pytest.mark.parametrize(
    "file, devices, note",
    [
        ("list-count.csv", [("water_heater", 3, "22:00-06:00")] * 8, "a count stands for"),
        (
            "list-typed.csv",
            [
                ("water_heater", 3, "22:00-06:00"),
                ("water_heater", 3, "22:15-05:45"),
                ("ev", 11, "17:00-20:00"),
            ],
            "'22:10-05:40' is rounded",
        ),
        ("list-german.csv", [("water_heater", 4.5, "22:00-06:00")], ""),
        ("list-three-blocks.csv", [("heat_pump", 4, "07:00-09:00 11:00-13:00 17:00-19:00")], "is widened"),
        ("list-storage-heater.csv", [("storage_heater", 12, "22:00-06:00")], ""),
    ],
)
def test_a_list_gives_its_devices(new_site, caplog, file, devices, note):
    found = [device.to_keys() | {"kind": device.kind} for device in new_site(file).site.devices]
    windows = [" ".join(keys.get("ripple_released") or keys["ripple_blocked"]) for keys in found]
    assert [
        (keys["kind"], keys["power_kw"], text) for keys, text in zip(found, windows, strict=True)
    ] == devices
    assert note in caplog.text


def test_a_storage_heater_with_no_timetable_charges_at_night_and_follows_the_cold(
    new_site, reference, tmp_path
):
    (tmp_path / "list.csv").write_text("Objekt;Gerät;kW\nA;Nachtspeicher;12\n", encoding="utf-8")
    cold = (reference / "inputs/flat-weather.csv").read_text(encoding="utf-8")
    (tmp_path / "mild.csv").write_text(cold.replace(",2\n", ",12\n"), encoding="utf-8")
    charges_kw = []
    for name, weather in (("cold", "flat-weather.csv"), ("mild", tmp_path / "mild.csv")):
        recording = new_site(tmp_path / "list.csv", weather=weather, name=name)
        assert "the models leave out 1 storage heater" in str(recording.site.modelled)  # The load is flat.
        models, usual = Models(recording, {}), {"sh-A": Use(np.ones(len(recording.other_kw)))}
        power_kw = models.power_kw(models.draw(recording.site.devices, usual, [0]))
        charges_kw.append(power_kw["sh-A"][: 10 * 96].reshape(-1, 96))
    assert not np.array(charges_kw)[:, :, 24:88].any()
    assert charges_kw[0].sum() > 1.5 * charges_kw[1].sum() > 0


def test_a_site_with_no_latitude_gets_its_zones_sun(new_site):
    recording = new_site("ten-pumps.csv", "Australia/Sydney")
    assert any("latitude -33.9 and longitude 151.2" in part for part in recording.site.modelled)
    assert np.count_nonzero(recording.irradiance_w_m2[:96]) / 4 == pytest.approx(14.3, abs=0.6)


@pytest.mark.parametrize(
    "zone, place",
    [
        ("Australia/NSW", (-33.9, 151.2)),
        ("America/Guayaquil", (-2.2, -79.8)),
        ("Europe/London", (51.5, -0.1)),
        ("Etc/GMT-1", (47.4, 15)),
    ],
)
def test_the_place_of_a_zone(zone, place):
    assert place_of_zone(zone, 1_900_000) == place
