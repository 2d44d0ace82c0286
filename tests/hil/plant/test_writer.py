from contextlib import nullcontext
from dataclasses import fields

import numpy as np
import pytest

from central.devices.car import Car
from central.devices.site_file import site_toml
from central.model.errors import InputError
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.faults import read_faults


def test_a_written_site_reads_back_unchanged(tmp_path):
    written = synthetic_recording(houses=3, days=5)
    write_recording(written, tmp_path)
    read = load_recording(tmp_path)
    assert site_toml(read.site) == site_toml(written.site)
    for ours, theirs in zip(read.site.relay_devices, written.site.relay_devices, strict=True):
        assert (ours.contract, vars(ours.ripple)) == (theirs.contract, vars(theirs.ripple))
    assert read.site.of(Car) == written.site.of(Car)
    for field in fields(written)[1:]:
        np.testing.assert_equal(getattr(read, field.name), getattr(written, field.name))


def test_plant_and_faults_files_take_their_version_and_refuse_a_later_one(tmp_path):
    write_recording(recording := synthetic_recording(houses=1, days=2), tmp_path)
    tanks, faults = (tmp_path / "plant.toml").read_text(), tmp_path / "faults.toml"
    for version, outcome in ((1, nullcontext), (2, lambda: pytest.raises(InputError, match="version"))):
        (tmp_path / "plant.toml").write_text(f"version = {version}\n{tanks}")
        faults.write_text(f"version = {version}\nloss = 0.1")
        with outcome():
            assert load_recording(tmp_path).tanks == recording.tanks
        with outcome():
            assert read_faults(faults, recording.site).noise.loss == 0.1
