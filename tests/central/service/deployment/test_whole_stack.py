"""Mosquitto with TLS and access rules, real firmware, PostgreSQL and Dask, together."""

import json
from contextlib import ExitStack
from functools import partial

import numpy as np
import pytest

from central.model.time import stamp
from central.schemes.registry import make_scheme
from central.service.feed import transformer_topic
from hil.plant.audit import rule_breaks
from hil.rig.live.world import WiredSite, clock_at
from tests.central.service import jobs
from tests.central.service.cluster import dask_cluster
from tests.central.service.deployment.deployed import Deployed, send
from tests.central.service.harness import Running, eventually, settings_in, small_recording


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nothing_is_lost_when_a_worker_or_the_broker_is_killed_or_the_service_is_away(tmp_path, postgres_url):
    recording, scheme = small_recording(), jobs.Sabotaged(make_scheme("l2"))
    start = recording.first_slot + 8 * 96 + 48
    site = WiredSite(recording, start, tmp_path / "site")
    with ExitStack() as stack:
        broker, cluster = (
            stack.enter_context(Deployed(tmp_path, [site.folder])),
            stack.enter_context(dask_cluster()),
        )
        settings = settings_in(
            tmp_path,
            database_url=postgres_url,
            broker_url=broker.made.service_url,
            scheduler=cluster.scheduler_address,
            workers=None,
            solve_seconds=280,
            make_scheme=lambda _: scheme,
        )
        world = Running([site], clock_at(start), settings, broker)
        stack.callback(world.stop)
        world.start()
        site.start_boards(
            stack, tmp_path / "flash", broker.keys_dir, partial(broker.board_address, "synthetic")
        )
        world.begin()
        world.advance(2)
        assert world.site.status.boards_online == 2

        scheme.spoil = partial(jobs.die_once, tmp_path / "a worker died")
        world.advance()
        assert (tmp_path / "a worker died").exists()
        assert world.site.status.counters["fallbacks"] == 0

        broker.kill()
        eventually(lambda: world.service.health().checks["broker"])
        world.advance(2)
        broker.start()
        eventually(lambda: world.service.health().ok)
        world.advance(2)
        assert all(board.online and board.has_latest_schedule for board in world.site.read.boards())

        world.stop()
        missed = world.clock.slot()
        with broker.client(broker.logins.meters["synthetic"]) as meter:
            for slot in (missed, missed + 1):
                world.advance()
                reading = {"time": stamp(slot), "power_kw": site.plant.transformer_kw(slot, slot + 1)[0]}
                send(meter, transformer_topic("synthetic"), json.dumps(reading))
        world.advance()
        world.start()
        world.site.intake.transformer({missed + 2: site.plant.transformer_kw(missed + 2, missed + 3)[0]})
        world.advance()

        now, read = world.clock.slot(), world.site.read
        eventually(lambda: np.isfinite(read.load(start, now).measured_kw).all())
        np.testing.assert_allclose(
            read.load(start, now).measured_kw, site.plant.transformer_kw(start, now), atol=1e-3
        )
        for view in read.devices(start + 1, now + 1, "house-02"):
            assert view.applied == site.plant.history(view.device.id, now + 1)[start - now :]
        assert (world.site.status.boards_in_fallback, rule_breaks(site.plant, start)) == (0, [])
