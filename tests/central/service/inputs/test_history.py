from datetime import date

import numpy as np
import pytest

from central.model.time import day_start
from hil.plant.files.loader import write_recording
from hil.sim.world import study_history
from tests.central.service.harness import hour_of_the_forecasts_peak, running, small_recording


def texts(world):
    return " ".join(reason.text for reason in world.site.status.attention)


def test_with_site_toml_alone_it_keeps_to_ripple_and_says_so_until_readings_come(tmp_path):
    with running(tmp_path, start=False) as world:
        for table in world.folders[0].glob("*.csv"):
            table.unlink()
        world.start()
        now = world.clock.slot()
        assert "too little history: 0 of the 3 whole days" in texts(world)
        heater = world.site.read.devices(now + 1, now + 97)[0]
        assert heater.planned == world.plant.history("ewh-01", now + 1)

        slots = range(now - 4 * 96, now)
        world.site.intake.transformer(
            dict(zip(slots, world.plant.transformer_kw(slots.start, now), strict=True))
        )
        world.advance()
        assert world.site.status.plan.fallback is None


def test_the_folder_is_read_once_fills_gaps_only_and_is_never_written(tmp_path):
    with running(tmp_path, boards=False) as world:
        now, files = (
            world.clock.slot(),
            {path: path.stat().st_mtime_ns for path in world.folders[0].iterdir()},
        )
        world.site.intake.transformer({now - 5: 55})
        for reads in (3, 4):
            world.stop()
            world.start()
            assert [event.kind for event in world.site.read.events()].count("history") == reads
            assert world.site.read.load(now - 5, now - 4).measured_kw == [55]
            assert {path: path.stat().st_mtime_ns for path in world.folders[0].iterdir()} == files
            (table := world.folders[0] / "transformer.csv").touch()
            files[table] = table.stat().st_mtime_ns


@pytest.mark.parametrize("study", [False, True])
def test_old_history_is_borrowed_by_the_wall_clock_and_never_shown_as_measured(tmp_path, study):
    recording = small_recording()
    recording.other_kw[:] = 120.0 * (abs(np.arange(len(recording.other_kw)) % 96 - 48) <= 2)
    with running(tmp_path, recording, start=False, study_history=study_history) as world:
        if study:
            (folder := tmp_path / "study").mkdir()
            write_recording(recording, folder)
            world.folders = [folder]
        now = day_start(date(2028, 7, 4), "Europe/Zurich")
        world.clock.seconds = now * 900 + 60
        world.start()
        status, curves = world.site.status, world.site.read.load(now - 56 * 96, now + 97)
        assert (status.plan.fallback, status.load_kw) == (None, None)
        assert "the forecast borrows" in texts(world)
        assert "of 2025-01-06 to" in texts(world)
        assert np.isnan(curves.measured_kw).all()
        assert hour_of_the_forecasts_peak(curves) == pytest.approx(12, abs=0.25)

        for _ in range(8):
            now += 96
            world.clock.seconds += 86_400
            world.site.intake.transformer({slot: 20 + slot % 3 for slot in range(now - 96, now)})
            world.service.settle()
        assert "borrows" not in texts(world)
        assert np.nanmax(world.site.read.load(now + 1, now + 97).forecast_kw) < 25
