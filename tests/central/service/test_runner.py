"""Many sites in one process, two instances, and restarts."""

import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import psutil
import pytest

from central.firmware.keys import KeyStore
from central.model.errors import InputError, NotDrivenError, UnknownNameError
from central.schemes.registry import make_scheme
from central.service import runner, service
from central.service.service import running_service
from central.service.storage.database import DATABASE_FILE
from shared.wire.orders import SCHEDULE
from tests.central.service.harness import codes, eventually, running, settings_in, small_recording


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(runner, "RETRY_SECONDS", 0.1)
    monkeypatch.setattr(service, "TICK_SECONDS", 0.1)


def states(of):
    return {status.name: status.state for status in of.statuses()}


def board_number(world):
    return world.site.drivers["board"].link.peers["house-01"].report.numbers[SCHEDULE]


def test_bad_sites_hold_up_no_other_and_join_once_mended(tmp_path):
    names = ["good", "bad file", "bad history", "bad scheme", "good"]
    with running(tmp_path, *map(small_recording, names), start=False) as world:
        _, bad_file, bad_history, bad_scheme, twin = world.folders
        mended = (bad_file / "site.toml").read_text()
        (bad_file / "site.toml").write_text("name = ")
        (bad_history / "transformer.csv").write_bytes(b"%PDF-1.7")
        (bad_history / "Weather.xlsx").touch()
        (bad_scheme / "site.toml").write_text(mended.replace('"l2"', '"l3"'))
        world.folders.append(tmp_path / "missing")
        world.start()

        statuses = world.service.statuses()
        assert [status.name for status in statuses[-2:]] == ["bad history", "good"]
        texts = {status.name: " ".join(reason.text for reason in status.attention) for status in statuses}
        assert "not valid TOML" in texts[str(bad_file)]
        assert "unknown scheme 'l3'" in texts[str(bad_scheme)]
        assert "is named 'good' too" in texts[str(twin)]
        assert "no such site folder" in texts[str(tmp_path / "missing")]
        assert "this is a PDF" in texts["bad history"]
        assert "both Weather.xlsx and weather.csv" in texts["bad history"]
        assert "keeping to ripple" in texts["bad history"]
        assert statuses[-1].plan.fallback is None
        assert world.service.health().ok
        with pytest.raises(NotDrivenError, match="not valid TOML"):
            world.service.site(str(bad_file))
        with pytest.raises(UnknownNameError):
            world.service.site("nowhere")

        (bad_file / "site.toml").write_text(mended)
        eventually(lambda: states(world.service).get("bad file") == "driving")


def test_a_site_that_is_stuck_in_its_forecast_holds_up_no_other(tmp_path):
    entered, release = threading.Event(), threading.Event()

    class Stuck:
        name = "l2"

        def prepare(self, given):
            if given.site.name == "stuck" and given.slot > start + 1:
                entered.set()
                release.wait()
            return make_scheme("l2").prepare(given)

    with running(
        tmp_path, *map(small_recording, ["stuck", "free"]), start=False, make_scheme=lambda _: Stuck()
    ) as world:
        start = world.clock.slot()
        world.start()
        try:
            world.clock.seconds += 2 * 900
            assert entered.wait(60)
            eventually(lambda: world.service.site("free").status.plan.start_slot == start + 3)
            worst = world.service.statuses()[0]
            assert (worst.name, worst.attention[0].code) == ("stuck", "plan_stale")
        finally:
            release.set()


def test_with_no_good_site_it_refuses_and_writes_nothing(tmp_path):
    with (
        pytest.raises(InputError, match="no such site folder"),
        running_service([tmp_path / "x"], settings_in(tmp_path)),
    ):
        pass
    assert list(tmp_path.iterdir()) == []


def test_an_edit_is_taken_up_and_a_bad_one_leaves_the_site_running(tmp_path):
    with running(tmp_path) as world:
        file = world.folders[0] / "site.toml"
        text = file.read_text()
        file.write_text(text.replace("rating_kw = 60.0", "rating_kw = -1"))
        eventually(lambda: "site_failed" in codes(world.service.statuses()[0]))
        assert world.site.site.rating_kw == 60

        edited = text.replace("rating_kw = 60.0", "rating_kw = 70").replace(
            "max_block_h = 2.0", "max_block_h = 3"
        )
        file.write_text(edited)
        eventually(lambda: "contract_mismatch" in codes(world.service.statuses()[0]))
        assert world.site.site.rating_kw == 70
        world.advance(12)
        now = world.clock.slot()
        assert world.site.read.devices(now, now, "house-02")[1].device.contract.max_block_slots == 8
        assert world.site.read.interventions(now - 12, now + 1) == []


def test_a_restart_loses_nothing_and_reuses_no_number(tmp_path, database_url):
    with running(tmp_path, hour=21, database_url=database_url) as world:
        world.site.overrides.pause("hp-02", "ada")
        world.site.cars.charger_problem("ev-01", "it ignores profiles")
        world.advance(2)
        now, number = world.clock.slot(), board_number(world)

        def shown():
            read = world.site.read
            devices = [
                (view.applied, view.planned[:10], view.overrides) for view in read.devices(now - 9, now + 9)
            ]
            curves = read.load(now - 96, now + 1)
            return (
                devices,
                world.site.cars.view("ev-01").visit,
                np.nansum([curves.measured_kw, curves.planned_kw]),
            )

        before = shown()
        assert before[1] is not None
        world.stop()
        world.start()
        assert shown() == before
        assert world.site.drivers["board"].link.peers["house-01"].latest[SCHEDULE].number > number
        assert {"paused", "charger"} <= codes(world.site.status)

        world.stop()
        world.advance(8)  # The boards go on, and tell what they did once the service is back.
        world.start()
        world.advance()
        assert board_number(world) > number
        assert "?" not in world.site.read.devices(now, now + 10, "house-02")[0].applied


def test_a_restored_backup_still_reaches_the_boards_and_learns_of_a_houses_opt_out(tmp_path):
    with running(tmp_path) as world:
        (backup := tmp_path / "backup").mkdir()
        with closing(sqlite3.connect(tmp_path / "data" / DATABASE_FILE)) as database:
            database.execute("VACUUM INTO ?", [str(backup / DATABASE_FILE)])
        for _ in range(2):  # Each start moves the numbers far on.
            world.stop()
            world.start()
        for device in ("ewh-02", "hp-02"):
            world.site.overrides.opt_out(device, "house-02")
        world.advance()
        number = board_number(world)
        world.stop()
        world.settings = replace(world.settings, data_dir=backup)
        world.start()
        world.advance()
        assert board_number(world) > number
        assert [hold.kind for hold in world.site.overrides.of("ewh-02")] == ["opt_out"]


def test_a_second_instance_stands_by_and_takes_over(tmp_path, database_url):
    with running(tmp_path, boards=False, database_url=database_url) as world:
        world.site.overrides.pause(None, "ada")
        with running_service(world.folders, world.settings, world.clock) as second:
            eventually(lambda: states(second) == {"synthetic": "standby"})
            with pytest.raises(NotDrivenError, match="another instance"):
                second.site("synthetic")
            world.clock.seconds += 900
            world.service.settle()
            second.settle()
            assert second.statuses()[0].counters["plans"] == 0

            world.stop()
            eventually(lambda: states(second) == {"synthetic": "driving"})
            assert second.site("synthetic").status.paused


def test_an_instance_with_another_database_gives_way_for_good(tmp_path):
    with running(tmp_path, boards=False) as world:
        elsewhere = replace(world.settings, data_dir=tmp_path / "elsewhere")
        with running_service(world.folders, elsewhere, world.clock) as second:
            eventually(lambda: states(second) == {"synthetic": "failed"})
            assert "another database" in second.statuses()[0].attention[0].text
            world.stop()
            world.clock.seconds += 900
            second.settle()
            assert second.statuses()[0].counters["plans"] == 0
            world.start()
            assert states(world.service) == {"synthetic": "driving"}


def test_the_embedded_broker_is_started_again_when_it_is_killed(tmp_path):
    with running(tmp_path, start=False) as world:
        world.settings, before = replace(world.settings, broker_url=None), set(psutil.Process().children())
        world.start()
        assert world.service.broker.host == "127.0.0.1"
        (broker,) = set(psutil.Process().children()) - before
        broker.kill()
        eventually(lambda: not world.service.health().ok)
        eventually(lambda: world.service.health().ok)


def test_while_the_database_is_away_nothing_is_sent_and_then_it_carries_on(tmp_path, postgres, postgres_url):
    with running(tmp_path, database_url=postgres_url) as world:
        site, number = world.site, board_number(world)
        postgres.stop()
        try:
            with pytest.raises(NotDrivenError):
                site.overrides.pause(None, "ada")
            eventually(lambda: world.service.health().checks["database"])
            assert "site_failed" in codes(world.service.statuses()[0])
        finally:
            postgres.start()
        eventually(lambda: states(world.service) == {"synthetic": "driving"} and world.service.health().ok)
        world.advance()
        assert not world.site.status.paused
        assert board_number(world) > number


def test_a_revoked_board_is_no_longer_heard(tmp_path):
    with running(tmp_path) as world:
        KeyStore("synthetic", tmp_path / "keys").revoke("house-02")
        world.clock.seconds += 900
        world.sites[0].pass_time(900)
        eventually(lambda: world.site.status.counters["messages_refused"])
        revoked = world.site.read.boards()[1]
        assert (revoked.last_seen_at, revoked.details["key"]) == (world.clock.now() - 900, "none")


@pytest.mark.parametrize(
    "wrong", [{"history_days": 1}, {"retention_days": 10}, {"solve_seconds": float("nan")}]
)
def test_settings_out_of_range_name_their_option(tmp_path, wrong):
    with pytest.raises(InputError, match="--" + next(iter(wrong)).replace("_", "-")):
        replace(settings_in(tmp_path), **wrong)
