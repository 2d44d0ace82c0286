import numpy as np
import pytest

from central.model.errors import InputError
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.plant import Plant
from tests.exports import SPRING, ZONE, Load, text, workbook
from unripple.onboarding.check import check_site
from unripple.onboarding.device_list import TEMPLATE, read_device_list
from unripple.onboarding.draft import Draft, SiteOptions, refuse_to_overwrite
from unripple.onboarding.from_transformer import site_from_transformer

LOAD = Load(SPRING, days=10)


def new_site(folder, base_kw=30, weather_days=10, devices=TEMPLATE):
    files = {
        "load": text("Start;kW", (f"{s:%d.%m.%Y %H:%M};{base_kw + 4 * d:.3f}" for s, _, d, _ in LOAD)),
        "weather": text(
            "time,Temp °C", (f"{s.isoformat()},{s.hour / 4}" for s in LOAD.starts[: 96 * weather_days : 4])
        ),
        "devices": devices.encode(),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return site_from_transformer(Draft(SiteOptions("new", ZONE)), *(folder / name for name in files))


@pytest.mark.parametrize("devices", [TEMPLATE, "house,kind,kW\na,car,11\n"], ids=["template", "one car"])
def test_under_ripple_the_site_carries_the_measured_energy_once(tmp_path, devices):
    write_recording(new_site(tmp_path, devices=devices), tmp_path / "site")
    recording = load_recording(tmp_path / "site")
    plant = Plant(recording)
    plant.follow_ripple(recording.stop_slot)
    transformer_kw = plant.transformer_kw(LOAD.first_slot, recording.stop_slot)
    assert transformer_kw.mean() == pytest.approx(30 + LOAD.power_kw().mean(), rel=0.01)
    np.testing.assert_allclose(recording.measured.load_kw, 30 + LOAD.power_kw(), atol=1e-5)
    assert check_site(tmp_path / "site").problems == []
    for part in ("load of each house", "visits of cars", "forecast", "irradiance", "rating"):
        assert any(part in told for told in recording.site.modelled)
    with pytest.raises(InputError, match=r"already holds 'site\.toml'"):
        refuse_to_overwrite(tmp_path / "site")


def test_devices_that_outgrow_the_measured_load_are_reported(tmp_path):
    pumps = "house,kind,kW\n" + "".join(f"house {number},heat pump,4\n" for number in range(8))
    told = [str(new_site(tmp_path, base_kw, devices=pumps).site.modelled) for base_kw in (30, 0)]
    for doubt in ("more than was measured", "fit poorly"):
        assert [doubt in each for each in told] == [False, True]


def test_too_little_shared_data_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"share 3 day\(s\); a study needs 7"):
        new_site(tmp_path, weather_days=3)


def test_a_device_list_as_a_utility_keeps_it(tmp_path):
    rows = [
        ["Steuerbare Geräte"],
        [],
        ["Kunde", "Typ", "Leistung (kW)", "Ripple released", "Ripple blocked", "Telefon"],
        [1001, "Wärmepumpe", "3,5 kW", None, "Mon,Tue 11:00-12:00, 17:00-18:00", "044"],
        [1001, "BOILER", 6, "23:00-04:00"],
        [1001, "Boiler", 4],
    ]
    (tmp_path / "list").write_bytes(workbook(rows))
    pump, timed, plain = (entry.device for entry in read_device_list(tmp_path / "list"))
    assert [device.id for device in (pump, timed, plain)] == ["hp-1001", "ewh-1001", "ewh-1001-2"]
    assert (pump.power_kw, pump.ripple.windows) == (3.5, [(0b11, 44, 48), (127, 68, 72)])
    assert [device.contract.max_block_per_day_slots for device in (pump, timed, plain)] == [16, 76, 64]


def test_every_mistake_of_a_list_is_told_with_its_row(tmp_path):
    (tmp_path / "list").write_bytes(
        text("id,house,kind,power_kw", "a,h,ev,x", "b,h,boat,1", "c,h,hp,1", "C,h,hp,1")
    )
    with pytest.raises(
        InputError, match=r"(?s)row 2.*not a number.*row 3: kind.*'boat'.*row 5.*in row 4 too"
    ):
        read_device_list(tmp_path / "list")
