"""A board as the first release left it in a cellar, with today's service and today's `unripple update`."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from central.firmware.build.compiler import build_firmware, emitted_version
from central.firmware.update import admin_line
from edge.state import State
from edge.store import STATE, Store
from hil.rig.boards.process import BoardProcess
from tests.cable.house import unripple
from tests.edge.on_micropython import needs_micropython
from tests.release.first_firmware import install_first_release
from tests.release.test_first_release import SITE, V1, upgraded


@needs_micropython
def test_it_follows_the_service_and_updates_over_the_air_with_its_history_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(admin_line, "Patience", partial(admin_line.Patience, poll_s=0.05, resend_s=0.5))
    flash = shutil.copytree(V1 / "flash", tmp_path / "flash")
    install_first_release(flash)
    loader, before = (flash / "main.py").read_bytes(), State.read(Store(str(flash)).read(STATE))
    with upgraded(tmp_path) as (service, client):
        settings = json.loads((flash / "settings.json").read_text())
        settings["broker"]["port"] = service.broker.port
        (flash / "settings.json").write_text(json.dumps(settings))

        def shown():
            return client.get(SITE + "/boards").json()[0]

        def run_until(is_done, pass_ms=0):
            deadline = time.monotonic() + 120
            while not is_done():
                assert time.monotonic() < deadline, shown()
                service.clock.seconds += pass_ms / 1000
                board.step(pass_ms=pass_ms)
                time.sleep(0.005)

        def next_slot():
            service.clock.seconds += 900
            board.step(pass_ms=900_000)

        with BoardProcess(flash) as board, ThreadPoolExecutor() as operator:
            run_until(lambda: shown()["has_latest_schedule"] and shown()["mode"] == "resting")
            next_slot()
            run_until(lambda: shown()["mode"] == "schedule")
            words = ("update", "firmware", tmp_path / "site", "house-01", "--keys", tmp_path / "keys")
            update = operator.submit(unripple, *words, "--broker", service.broker)
            run_until(lambda: board.resets or update.done(), 20)
            run_until(lambda: shown()["mode"] == "resting")
            next_slot()
            run_until(update.done)
            assert "updated to" in update.result().stdout
            next_slot()
            run_until(lambda: shown()["mode"] == "schedule")

    after = State.read(Store(str(flash)).read(STATE))
    assert (flash / "fw1/id").read_text() == build_firmware(emitted_version()).id
    assert json.loads((flash / "boot.json").read_text())["bank"] == "fw1"
    assert (flash / "main.py").read_bytes() == loader and after.until_slot == before.until_slot + 3
    for device, ledger in before.ledgers.items():
        assert after.ledgers[device].history[:-3] == ledger.history[3:] and "0" in ledger.history[3:]
