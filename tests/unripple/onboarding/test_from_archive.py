"""On a synthetic stand-in for the archive, in its layout."""

import shutil

import numpy as np
import pandas as pd
import pytest

from central.files.tables import write_table
from central.model.errors import InputError
from hil.plant.files.loader import write_recording
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording
from unripple.onboarding.check import check_site
from unripple.onboarding.draft import Draft, SiteOptions
from unripple.onboarding.from_archive import Selection, site_from_archive

TRUTH = synthetic_recording(houses=3, days=14)
SLOTS = np.arange(TRUTH.first_slot, TRUTH.stop_slot)


def under_ripple(recording):
    plant = Plant(recording)
    plant.follow_ripple(recording.stop_slot)
    return plant


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    folder, plant = tmp_path_factory.mktemp("archive"), under_ripple(TRUTH)
    meters = [
        (1, "Single-family house", "True;False;True", TRUTH.house_kw[:, 0]),
        (1, "Heat pump", "True;False;False", plant.power_kw["hp-01"]),
        (1, "Water heater", ";;", plant.power_kw["ewh-01"]),
        (1, "EV charging", "0;0;1", plant.power_kw["ev-01"]),
        (2, "Single-family house", "1;1;0", plant.house_meter_kw("house-02", SLOTS[0], SLOTS[-1] + 1)),
        (3, "Apartment", "0;0;0", TRUTH.other_kw),
        (4, "Single-family house", "1;1;0", np.where(SLOTS[300] > SLOTS, 1, np.nan)),
    ]
    (readings := folder / "unpacked/dataset/smart_meter_data").mkdir(parents=True)
    lines = ["0_meter_id;0_object_id;0_installation_type;1_hp;1_ewh;1_ev;2_other"]
    for number, (building, use, flags, power_kw) in enumerate(meters):
        lines.append(f"m{number};{building};{use};{flags};x")
        table = pd.DataFrame({"timestamp_utc": pd.to_datetime(SLOTS * 900, unit="s")})
        table["kWh_to_installation"], table["kWh_to_grid"] = power_kw.clip(0) / 4, (-power_kw).clip(0) / 4
        table["kvarh_to_installation"] = 9.0
        table.iloc[5, 1] = np.nan
        pd.concat([table[:50], table[48:]]).to_csv(readings / f"m{number}.csv", sep=";", index=False)
    (readings.parent / "metadata.csv").write_text("\n".join(lines), encoding="utf-8-sig")
    shutil.make_archive(folder / "packed", "zip", folder / "unpacked")
    weather = {"temperature_c": TRUTH.temperature_c, "irradiance_w_m2": TRUTH.irradiance_w_m2}
    write_table(folder / "weather.csv", pd.DataFrame(weather, SLOTS))
    return folder


def build(folder, name, **selection):
    draft = Draft(SiteOptions("pilot", "Europe/Zurich"))
    return site_from_archive(
        draft, folder / name, folder / "weather.csv", Selection(**selection), lambda *_: None
    )


@pytest.mark.parametrize("name", ["unpacked", "packed.zip"])
def test_the_site_has_the_metered_houses_and_their_energy(stand_in, name, tmp_path):
    recording = build(stand_in, name)
    devices, true = ({device.id: device for device in r.site.devices} for r in (recording, TRUTH))
    assert sorted(devices) == ["ev-1", "ewh-1", "ewh-2", "hp-1", "hp-2"]
    np.testing.assert_allclose(recording.other_kw[6:], TRUTH.other_kw[6:], atol=1e-4)
    np.testing.assert_allclose(recording.house_kw[6:, 0], TRUTH.house_kw[6:, 0], atol=0.51)
    ours, theirs = under_ripple(recording), under_ripple(TRUTH)
    for id_, device in devices.items():
        twin, tolerance = id_.replace("-", "-0"), 0.15 if id_.endswith("1") else 0.3
        # A meter shows what a modulating pump drew, not what its plate says.
        drawn_kw = theirs.power_kw[twin]
        assert device.power_kw == pytest.approx(np.quantile(drawn_kw[drawn_kw > 0], 0.95), rel=tolerance), id_
        assert ours.power_kw[id_].sum() == pytest.approx(theirs.power_kw[twin].sum(), rel=tolerance), id_
    assert devices["ewh-1"].ripple.windows[0][1] == true["ewh-01"].ripple.windows[0][1]
    assert "CC BY 4.0" in " ".join(recording.site.modelled)
    write_recording(recording, tmp_path)
    assert check_site(tmp_path).problems == []


def test_houses_can_be_named(stand_in):
    assert build(stand_in, "unpacked", buildings=["1"], neighbours=0).site.houses == ("house-1",)
    with pytest.raises(InputError, match="'3' is no single-family house"):
        build(stand_in, "unpacked", buildings=["3"])
    with pytest.raises(InputError, match="too few readings"):
        build(stand_in, "unpacked", buildings=["1", "4"])


def test_something_else_is_refused(stand_in):
    with pytest.raises(InputError, match="neither a folder nor a whole zip"):
        build(stand_in, "weather.csv")
    with pytest.raises(InputError, match="not the meter archive"):
        build(stand_in, "unpacked/dataset/smart_meter_data")
