"""A watched site, through the service: its houses keep to ripple, and nothing reaches them."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from central.devices.site_file import site_toml
from central.drivers.mqtt.transport import Transport
from central.model.errors import InputError
from central.service.storage.site_store import load_records
from tests.central.service.harness import codes, eventually, running, small_recording
from unripple.study.savings import stored_savings


def watched(scheme):
    recording = small_recording()
    return replace(recording, site=replace(recording.site, scheme=scheme, watch=True))


def under_ripple(world, slots):
    site = world.sites[0]
    site.pins = lambda: {
        device.id: device.ripple_wishes(site.site.timezone, site.plant.slot, site.plant.slot + 1)
        for device in site.site.relay_devices
    }
    world.advance(slots)
    del site.pins


@pytest.mark.parametrize("scheme", ["l2", "adaptive"])
def test_it_plans_and_estimates_but_sends_nothing_until_watch_is_turned_off(tmp_path, scheme, monkeypatch):
    sent, publish = [], Transport.publish
    monkeypatch.setattr(Transport, "publish", lambda *args: sent.append(args[1]) or publish(*args))
    with running(tmp_path, watched(scheme), boards=False, hour=19) as world, ExitStack() as stack:
        start, site = world.clock.slot() + 1, world.sites[0]
        under_ripple(world, 8)
        world.stop()
        world.start()
        under_ripple(world, 8)

        now, status, read = world.clock.slot(), world.site.status, world.site.read
        assert (sent, list(tmp_path.glob("keys/*.json"))) == ([], [])
        assert status.watching
        assert status.plan.fallback is None
        assert codes(status) <= {"plan_note", "weather_stale"}
        assert "silent" not in str(status.plan.notes)
        assert world.site.cars.view("ev-01").visit
        assert world.site.cars.view("ev-01").schedule is None
        for view in read.devices(start, now + 96):
            assert view.device.id == "ev-01" or set(view.applied + view.planned) == {"?"}
        curves = read.load(start, now)
        assert np.isfinite(curves.estimated_kw).all()
        assert np.abs(curves.estimated_kw - curves.measured_kw).max() > 1
        [records] = load_records(tmp_path / "data", "")
        assert (records.control_from_slot, records.controlled.between(start, now).sum()) == (None, 0)
        with pytest.raises(InputError, match="under control yet"):
            stored_savings(tmp_path / "data", "", None, "ripple", None, None)

        (site.folder / "site.toml").write_text(site_toml(replace(site.site, watch=False)))
        eventually(lambda: (found := world.service.statuses()[0]).plan and not found.watching)
        for device in site.site.relay_devices:  # No plan is believed that was never sent.
            believed = world.site.state.relays.views[device.id].wishes(now - 8, now + 1)
            assert believed == device.ripple_wishes(site.site.timezone, now - 8, now + 1)
        site.start_boards(stack, tmp_path / "flash", tmp_path / "keys", lambda _: world.broker.address)
        world.begin()
        world.advance(2)
        assert [board.details["mode"] for board in world.site.read.boards()] == ["schedule"] * 2
        assert world.site.state.states["control_from_slot"] > now
