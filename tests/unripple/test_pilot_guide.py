"""docs/pilot.md, step by step. Its addresses become those of stand-ins on loopback."""

import csv
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import httpx
import pytest

from central.drivers.mqtt.brokers import find_mosquitto
from central.model.time import ManualClock
from central.web.server import serving
from tests.central.drivers.modbus.meters import MeterServer
from tests.central.drivers.shelly.stand_in import NetworkedShelly, poll_at
from tests.central.service.harness import Running, eventually, settings_in
from tests.central.service.storage.postgres import free_port
from tests.manual import DOCS, blocks, commands, run

PAGE = DOCS / "pilot.md"
SITE, DRIVER = blocks(PAGE, "toml")
METER, SERVE, DEPLOY, *SET_UP_SHELLY, RECORDS = commands(PAGE)
BLOCK_BEGINS = datetime.fromisoformat("2025-01-21T11:00+01:00").timestamp()


@pytest.fixture
def site_toml(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UNRIPPLE_KEYS", str(tmp_path / "keys"))
    (path := Path("north/site.toml")).parent.mkdir()
    with MeterServer("janitza-umg96rm", 123.5) as meter:
        path.write_text(SITE.replace("tcp://192.0.2.10:502", meter.url))
        yield path


def started(stack, *command):
    process = stack.enter_context(subprocess.Popen(command))
    stack.callback(process.terminate)


def test_from_a_meters_address_to_a_watching_site(site_toml):
    port = free_port()
    assert run(METER).stdout == "123.5\n"

    def status():
        try:
            answer = httpx.get(f"http://127.0.0.1:{port}/api/v1/sites/north", trust_env=False).json()
        except httpx.TransportError:
            return None
        return answer.get("plan") and "the meter reads 123.5 kW" in str(answer["attention"]) and answer

    with ExitStack() as stack:
        started(stack, sys.executable, "-m", *shlex.split(SERVE), f"--port={port}", "--weather-url=off")
        shown = eventually(status)
    assert shown["watching"] and "too little history" in shown["plan"]["fallback"]
    assert "boards_offline" not in {reason["code"] for reason in shown["attention"]}


def test_from_there_to_the_first_controlled_house_and_its_records(site_toml, tmp_path):
    if not (find_mosquitto() and shutil.which("curl")):
        pytest.skip("Mosquitto or curl is not installed")
    path, clock, ports = site_toml, ManualClock(BLOCK_BEGINS - 25 * 3600), (free_port(), free_port())
    path.write_text(path.read_text().replace("watch = true\n", "") + DRIVER)
    local = f" --listen 127.0.0.1 --port {ports[0]} --service-port {ports[1]}"
    printed = run(DEPLOY.replace("grid.example.org", "localhost") + local).stdout
    broker_url = shlex.split(printed.partition("The service uses:")[2])[1]
    with ExitStack() as stack:
        started(stack, find_mosquitto(), "-c", "broker/mosquitto.conf")
        world = Running([], clock, settings_in(tmp_path, broker_url=broker_url), None)
        world.folders = [path.parent]
        stack.callback(world.stop)
        world.start()
        eventually(lambda: world.service.health().ok)
        shelly = stack.enter_context(NetworkedShelly(clock.now))
        for line in SET_UP_SHELLY:
            words = shlex.split(line.replace("192.0.2.20", shelly.host))
            answer = subprocess.run([*words, "--fail", "--noproxy", "*"], check=True, capture_output=True)
            assert b'"error"' not in answer.stdout
        for seconds in (-25 * 3600 + 60, -120, 0):
            poll_at(world, "north", BLOCK_BEGINS + seconds)
        eventually(lambda: shelly.is_on)
        poll_at(world, "north", BLOCK_BEGINS + 180)
        page = httpx.get(stack.enter_context(serving(world.service)).url, trust_env=False).text
        assert re.search(r"hp-1 \(Shelly\)\s*<[^>]*>Online", page)
    run(RECORDS)
    [block] = csv.DictReader(Path("records/blocks.csv").read_text().splitlines())
    assert (block["device"], block["start"]) == ("hp-1", "2025-01-21T11:00:00+01:00")
