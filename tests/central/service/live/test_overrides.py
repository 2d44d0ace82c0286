import pytest

from central.model.errors import InputError, UnknownNameError
from hil.rig.boards.flash import BUTTON_PIN
from tests.central.service.harness import codes, eventually, running


def planned(world, device, slots=96):
    now = world.clock.slot()
    return next(
        view for view in world.site.read.devices(now + 1, now + 1 + slots) if view.device.id == device
    ).planned


def modes(world):
    return [board.details["mode"] for board in world.site.read.boards()]


def test_a_pause_releases_the_relays_from_the_next_slot_and_is_logged(tmp_path):
    with running(tmp_path) as world:
        assert "0" in planned(world, "ewh-01")
        world.site.overrides.pause(None, "ada")
        world.exchange()
        world.advance(3)
        for device in world.plant.recording.site.relay_devices:
            assert world.plant.history(device.id, world.plant.slot).endswith("111")
            assert planned(world, device.id) == "1" * 96
        assert "paused" in codes(world.site.status)

        world.site.overrides.resume(None, "bob")
        world.exchange()
        assert "0" in planned(world, "ewh-01")
        logged = [(event.kind, event.by) for event in world.site.read.events() if event.by]
        assert logged == [("resume", "bob"), ("pause", "ada")]


def test_an_opt_out_ends_by_itself_and_no_operator_ends_it(tmp_path):
    with running(tmp_path) as world:
        overrides, now = world.site.overrides, world.clock.slot()
        overrides.opt_out("ewh-01", "house-01", until_slot=now + 5)
        overrides.resume("ewh-01", "ada")
        overrides.resume(None, "ada")
        world.exchange()
        assert planned(world, "ewh-01", 4) == "1111"
        assert "0" in planned(world, "ewh-01")
        world.advance(5)
        assert overrides.of("ewh-01") == ()


def test_a_whole_houses_opt_out_outlasts_the_service(tmp_path):
    with running(tmp_path) as world:
        for device in ("ewh-02", "hp-02"):
            world.site.overrides.opt_out(device, "house-02")
        world.exchange()
        world.stop()
        world.advance(200)  # Past the last schedule, where the board would turn to its ripple timetable.
        assert world.plant.history("ewh-02", world.plant.slot) == "1" * 96
        assert "0" in world.plant.history("ewh-01", world.plant.slot)

        world.start()
        world.advance()
        world.site.overrides.opt_in("ewh-02", "house-02")
        world.exchange()
        world.advance()
        assert modes(world) == ["schedule", "schedule"]
        assert (world.site.overrides.of("ewh-02"), planned(world, "hp-02")) == ((), "1" * 96)


def test_the_boards_button_is_shown_planned_around_and_can_be_undone(tmp_path):
    with running(tmp_path) as world:
        board = world.sites[0].boards["house-01"]
        for level in (0, 0, 0, 1, 1):
            world.clock.seconds += 0.2
            board.step(inputs={str(BUTTON_PIN): level}, pass_ms=200)
        (hold,) = eventually(lambda: world.site.overrides.of("ewh-01"))
        assert (hold.kind, hold.by, world.site.overrides.of("ev-01")) == ("opt_out", "the board's button", ())
        world.exchange()
        assert planned(world, "ewh-01", 8) == "1" * 8

        world.site.overrides.opt_in("ewh-01", "house-01")
        world.exchange()
        world.advance()
        assert (modes(world)[0], world.site.overrides.of("hp-01")) == ("schedule", ())


def test_bad_requests_change_nothing(tmp_path):
    with running(tmp_path, boards=False) as world:
        site, now = world.site, world.clock.slot()
        with pytest.raises(UnknownNameError):
            site.overrides.pause("hp-99", "ada")
        for until_slot in (now, 0, 10**30):
            with pytest.raises(InputError, match="the end must be"):
                site.overrides.opt_out("hp-01", "ada", until_slot)
        with pytest.raises(InputError, match="62 days"):
            site.read.load(0, now)
        assert site.overrides.active() == []
        site.overrides.pause("hp-01", "a\0b\n\ud800")
        assert site.read.events(1)[0].by == "a b  "
