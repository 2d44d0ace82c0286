"""Shelly stand-ins on the Mosquitto that `unripple deploy` sets up, driven by the service."""

from contextlib import ExitStack
from dataclasses import replace

import pytest

from central.devices.site_file import site_toml
from central.drivers.shelly import rpc
from central.model.time import ManualClock
from central.service.storage.site_store import SiteStore
from tests.cable.house import write_site
from tests.central.drivers.shelly.bad_link import FIRST_SLOT
from tests.central.drivers.shelly.stand_in import NetworkedShelly, poll_at
from tests.central.service.deployment.deployed import Deployed, send
from tests.central.service.harness import Running, eventually, settings_in, small_recording

MIDNIGHT = FIRST_SLOT * 900


def site_with_shellys():
    site = small_recording(cars=0).site
    keys = {"driver": "shelly", "ripple_released": None, "ripple_blocked": ["00:00-02:00"]}
    devices = tuple(device.from_keys(**device.to_keys() | keys) for device in site.devices)
    return replace(site, timezone="UTC", scheme="ripple", devices=devices)


@pytest.fixture
def blocking(tmp_path):
    """The world and the stand-ins, in the first minute of a block."""
    site, clock = site_with_shellys(), ManualClock(MIDNIGHT - 25 * 3600)
    folder = write_site(tmp_path, site_toml(site))
    with ExitStack() as stack:
        broker, shellys = stack.enter_context(Deployed(tmp_path, [folder])), []
        for device in site.devices:
            shellys.append(shelly := stack.enter_context(NetworkedShelly(clock.now)))
            for name in ("authority", f"{device.id}@synthetic"):
                shelly.answer((broker.made.folder / "shelly" / f"{name}.json").read_bytes())
            shelly.reboot()
        world = Running([], clock, settings_in(tmp_path, broker_url=broker.made.service_url), broker)
        world.folders = [folder]
        stack.callback(world.stop)
        world.start()
        for seconds in (MIDNIGHT - 25 * 3600 + 60, MIDNIGHT - 120, MIDNIGHT):
            poll_at(world, "synthetic", seconds)
        eventually(lambda: all(shelly.is_on for shelly in shellys))
        yield world, shellys


def test_with_central_gone_in_mid_block_every_shelly_releases_within_20_minutes(blocking):
    world, shellys = blocking
    for minute in range(3, 22, 3):
        poll_at(world, "synthetic", MIDNIGHT + 60 * minute)
        # The clock must stand until the renewal has arrived, or it would be minutes late.
        eventually(lambda: all(each.spans[-1][1] == world.clock.seconds + 17 * 60 for each in shellys), 30)
    views = world.service.site("synthetic").read.devices(FIRST_SLOT - 1, FIRST_SLOT + 2)
    assert [view.applied for view in views] == ["100"] * 4
    world.stop()
    world.clock.seconds += 16 * 60
    assert all(shelly.is_on for shelly in shellys)  # Stopping told them nothing, as a kill would not.
    world.clock.seconds += 4 * 60
    assert not any(shelly.is_on for shelly in shellys)
    assert [len(shelly.spans) for shelly in shellys] == [1] * 4


def test_a_request_that_waited_for_the_database_is_not_sent(blocking, monkeypatch):
    world, shellys = blocking
    save = SiteStore.save

    def slow(store, change):
        if any(
            name.startswith("shelly/") and kept["commanded_s"] > MIDNIGHT
            for name, kept in change.states.items()
        ):
            world.clock.seconds = max(world.clock.seconds, MIDNIGHT + 215)
        return save(store, change)

    monkeypatch.setattr(SiteStore, "save", slow)
    world.clock.seconds = MIDNIGHT + 180
    eventually(lambda: world.service.settle() or world.clock.seconds == MIDNIGHT + 215)
    # A relay that had taken the late renewal would get none at the next poll.
    poll_at(world, "synthetic", MIDNIGHT + 240)
    eventually(lambda: all(shelly.spans[-1][1] == MIDNIGHT + 240 + 17 * 60 for shelly in shellys))


def test_a_shellys_login_reaches_its_own_topics_only(tmp_path):
    with Deployed(tmp_path, [write_site(tmp_path, site_toml(site_with_shellys()))]) as broker:
        own, other = (rpc.prefix("synthetic", device) for device in ("hp-01", "hp-02"))
        with (
            broker.client(broker.logins.shellys["synthetic"]["hp-01"], "#") as shelly,
            broker.client(broker.logins.shellys["synthetic"]["hp-02"], "#") as neighbour,
            broker.client(broker.logins.service, "#") as service,
        ):
            for topic in (f"{other}/rpc", f"{other}/answer/rpc", "unripple/synthetic/transformer"):
                send(shelly, topic, "from the Shelly")
            send(shelly, f"{own}/answer/rpc", "from the Shelly")
            for prefix in (other, own):
                send(service, f"{prefix}/rpc", "from the service")
            first = [client.heard.get(timeout=60) for client in (shelly, neighbour, service)]
        assert [(message.topic, message.payload) for message in first] == [
            (f"{own}/rpc", b"from the service"),
            (f"{other}/rpc", b"from the service"),
            (f"{own}/answer/rpc", b"from the Shelly"),
        ]
        before = broker.logins.shellys
        broker.write()
        assert before["synthetic"]["hp-01"].password in (broker.made.folder / "logins.csv").read_text()
