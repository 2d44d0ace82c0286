"""What is simulated is what is served: one plant goes through `simulate`'s loop and through the service."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from central.model.time import local_day
from central.schemes.registry import make_scheme
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from tests.central.service.harness import HISTORY_DAYS, running, small_recording

RECORDING = small_recording(cars=2)
FIRST_DAY = local_day(RECORDING.first_slot, "Europe/Zurich") + timedelta(days=HISTORY_DAYS + 3)
SLOTS = 136  # To the second morning, by when cars have left, come and left again.


class Watched:
    """It keeps what the scheme was last shown for each slot. After `SLOTS` it only follows ripple."""

    def __init__(self, name):
        self.name, self._scheme, self.shown = name, make_scheme(name), {}

    def prepare(self, given):
        if given.slot not in self.shown and len(self.shown) == SLOTS:
            return make_scheme("ripple").prepare(given)
        span = (RECORDING.first_slot, given.slot + 300)
        series = given.observations.by_name | given.load_history.device_kw
        self.shown[given.slot] = {name: each.between(*span).tobytes() for name, each in series.items()}
        self.shown[given.slot]["loads"] = given.devices
        return self._scheme.prepare(replace(given, effort=replace(given.effort, work=0.1)))


def served(folder, scheme, takeover):
    plans = {}
    with running(folder, RECORDING, hour=23.75, start=False, make_scheme=lambda _: scheme) as world:
        site = world.sites[0]
        assert site.plant.slot == takeover
        for table in site.folder.glob("*.csv"):
            table.unlink()
        world.start()
        world.service.on_plan(
            lambda driven: plans.update({(p := driven.state.plans.recent[-1].plan).start_slot: p})
        )
        with world.site.changing() as state:
            site.tell_history(state)
        with ExitStack() as stack:
            site.start_boards(stack, folder / "flash", folder / "keys", lambda _: world.broker.address)
            world.exchange(lambda board: board.online)
            world.exchange()
            world.advance(SLOTS - 1)
    return plans, site.plant


@pytest.mark.parametrize("name", ["l2", "adaptive"])
def test_simulate_and_serve_see_the_same_and_plan_the_same(tmp_path, name):
    simulated, live = Watched(name), Watched(name)
    run = run_loop(RECORDING, simulated, RunOptions(FIRST_DAY, 1, every_slots=1, history_days=56))
    takeover = run.period.takeover_slot
    plans, plant = served(tmp_path, live, takeover)

    for plan in run.plans[:SLOTS]:
        ours, theirs = simulated.shown[plan.start_slot], live.shown[plan.start_slot]
        loads = [
            [vars(load) | {"device": load.device.to_keys()} for load in each.pop("loads")]
            for each in (ours, theirs)
        ]
        assert [key for key in ours if ours[key] != theirs[key]] == [], plan.start_slot - takeover
        assert loads[0] == loads[1]
        assert (plan.fallback, plan.notes) == (None, plans[plan.start_slot].notes)
        assert "still learning" not in str(plan.notes)
        assert plan.schedules == plans[plan.start_slot].schedules
    rows = RECORDING.rows(takeover, takeover + SLOTS - 1)
    assert np.array_equal(plant.transformer_kw(takeover, plant.slot), run.trace.transformer_kw[: SLOTS - 1])
    for car in plant.cars.values():
        assert {-1, 1} <= set(np.diff(car.plugged[rows].astype(int)))
