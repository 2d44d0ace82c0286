from dataclasses import fields

import numpy as np

from central.devices.site_file import site_toml
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.synthetic.site import synthetic_recording


def test_a_written_site_reads_back_unchanged(tmp_path):
    written = synthetic_recording(houses=3, days=5)
    write_recording(written, tmp_path)
    read = load_recording(tmp_path)
    assert site_toml(read.site) == site_toml(written.site)
    for ours, theirs in zip(read.site.relay_devices, written.site.relay_devices, strict=True):
        assert (ours.contract, vars(ours.ripple)) == (theirs.contract, vars(theirs.ripple))
    assert read.site.vehicles == written.site.vehicles
    for field in fields(written)[1:]:
        np.testing.assert_equal(getattr(read, field.name), getattr(written, field.name))
