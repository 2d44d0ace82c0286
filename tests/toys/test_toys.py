"""A new kind of device and a new driver each take one module and one line in a registry."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from central.devices.registry import KINDS
from central.drivers.mqtt.transport import Transport
from central.drivers.registry import DRIVERS
from central.web.server import serving
from hil.plant.audit import rule_breaks
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.kinds.registry import PLANT_KINDS
from hil.plant.recording import Tank
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from tests.central.service.harness import eventually, running, small_recording
from tests.central.web.served import client_of
from tests.toys.sauna import Sauna
from tests.toys.text_switch import TextSwitch
from unripple.onboarding.check import check_site
from unripple.study.folders import write_run


@pytest.fixture
def recording(monkeypatch, tmp_path):
    """Read from its folder, as a user's site is."""
    monkeypatch.setitem(KINDS, Sauna.kind, Sauna)
    monkeypatch.setitem(DRIVERS, "text", TextSwitch)
    monkeypatch.setitem(PLANT_KINDS, Sauna.kind, PLANT_KINDS["water_heater"])  # Its model in the plant.
    plain, sauna = (
        small_recording(),
        Sauna("sauna-01", "house-01", 8, Sauna.default_contract, duty=0.4, driver="text"),
    )
    changed = replace(
        plain,
        site=replace(plain.site, devices=(*plain.site.devices, sauna)),
        tanks=plain.tanks | {sauna.id: Tank(200, 0.02, 80, 75, 85)},
        heat_demand_kwh=np.column_stack([plain.heat_demand_kwh, np.full(len(plain.other_kw), 0.4)]),
    )
    write_recording(changed, tmp_path / "study")
    assert check_site(tmp_path / "study").problems == []
    return load_recording(tmp_path / "study")


@pytest.mark.parametrize("scheme", ["l2", "adaptive", "ideal"])
def test_the_kind_is_simulated_and_reported(recording, tmp_path, scheme):
    assert recording.site.device("sauna-01").duty == 0.4
    run = run_loop(recording, scheme, RunOptions(date(2025, 1, 16), 1, every_slots=24, work=0.1))
    summary = summarise(run)
    assert (summary["broken_rules"], summary["fallbacks"]) == (0, {})
    assert summary["sauna_blocked_h_per_day"] > 0
    write_run(run, tmp_path)
    assert "1 sauna" in (tmp_path / "report.html").read_text()


def test_the_driver_carries_the_services_plans_and_the_reports_come_back(recording, tmp_path):
    with running(tmp_path, recording) as world, Transport(world.broker.address) as switch:
        site, plans = world.sites[0], {}
        switch.subscribe("toy/+/sauna-01/plan", lambda _, text: plans.update([text.decode().split()]))
        switch.wait_until_ready()
        boards_pins = site.pins
        site.pins = lambda: (
            boards_pins() | {"sauna-01": eventually(lambda: plans.get(str(world.plant.slot)))[0]}
        )

        def report():
            slot = world.plant.slot
            switch.publish(
                "toy/synthetic/sauna-01/applied", f"{slot} {world.plant.history('sauna-01', slot)}".encode()
            )
            eventually(lambda: world.site.state.relays.views["sauna-01"].reported_until == slot)
            world.exchange()

        start = world.plant.slot
        for _ in range(40):
            report()
            world.advance()
        report()
        applied = world.plant.history("sauna-01", world.plant.slot)[-40:]
        assert "0" in applied
        assert world.site.read.devices(start, start + 40)[-1].applied == applied
        assert rule_breaks(world.plant, start) == []
        with serving(world.service) as served, client_of(served) as client:
            assert "Sauna" in client.get("/sites/synthetic/houses/house-01").text
