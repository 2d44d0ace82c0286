"""`unripple serve` as a process, on the real clock."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import psutil

from central.devices.site_file import site_toml
from central.firmware.keys import KeyStore
from central.model.time import stamp
from central.service.feed import transformer_topic
from central.service.storage.site_store import load_records
from shared.wire.envelope import Channel
from shared.wire.orders import SCHEDULE, Schedule
from shared.wire.topics import DOWN, topic
from tests.central.service.deployment.deployed import Deployed, send
from tests.central.service.harness import eventually, small_recording
from tests.central.service.storage.postgres import PASSWORD, postgres, postgres_url  # noqa: F401


@contextmanager
def serve(folder, *arguments):
    command = [sys.executable, "-m", "unripple", "serve", *arguments, "--port=0", "--weather-url=off"]
    command += ["--data", folder / "data", "--keys", folder / "keys"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    process.output = (folder / "log").read_text

    def address():
        assert process.poll() is None, process.output()
        return re.search(r"Dashboard: (\S+)", process.output())

    try:
        with httpx.Client(base_url=eventually(address)[1], trust_env=False, timeout=60) as process.web:
            yield process
    finally:
        process.kill()
        process.wait()


def test_a_study_site_is_served_as_it_is_and_ctrl_c_leaves_nothing_running(tmp_path, reference):
    site = reference / "sites" / "zurich"
    files = {path: path.stat().st_mtime_ns for path in [site, *site.iterdir()]}
    with serve(tmp_path, site) as process:
        assert [process.web.get(path).status_code for path in ("/", "/healthz", "/metrics")] == [200] * 3
        plan = eventually(lambda: process.web.get("/api/v1/sites").json()[0]["plan"], 300)
        assert plan["fallback"] is None
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 0
    eventually(lambda: not any(map(_is_alive, children)))
    assert "Traceback" not in process.output()
    assert {path: path.stat().st_mtime_ns for path in [site, *site.iterdir()]} == files


def test_after_kill_9_nothing_is_lost_and_no_number_is_reused(tmp_path, postgres_url):  # noqa: F811
    (site := tmp_path / "site").mkdir()
    (site / "site.toml").write_text(site_toml(small_recording().site))
    down, now = topic("synthetic", "house-01", DOWN), int(time.time()) // 900
    with (
        Deployed(tmp_path, [site]) as broker,
        broker.client(broker.board_login("synthetic", "house-01"), down) as board,
        broker.client(broker.logins.meters["synthetic"]) as meter,
    ):
        channel = Channel(KeyStore("synthetic", broker.keys_dir).credentials("house-01").key, down)
        arguments = (site, "--broker", broker.made.service_url, "--database", postgres_url)

        def next_number():
            while (message := channel.open(board.heard.get(timeout=120).payload))[0] != SCHEDULE:
                pass
            return Schedule.read(message[1]).number

        def measure(ages):
            for age in ages:
                send(
                    meter,
                    transformer_topic("synthetic"),
                    json.dumps({"time": stamp(now - age), "power_kw": age}),
                )

        with serve(tmp_path, *arguments) as process:
            used = [next_number()]
            measure(range(60, 10, -1))  # The kill comes while it is taking these in.
        measure(range(10, 0, -1))
        with broker.client(broker.logins.service) as service:
            send(service, down, channel.seal(SCHEDULE, Schedule(0, now, {}).body()))
        used += iter(next_number, 0)

        with serve(tmp_path, *arguments) as process:
            assert next_number() > max(used)
            eventually(lambda: process.web.get("/api/v1/sites").json()[0]["load_kw"] == 1)
            process.terminate()
            assert process.wait(60) == 0
    (records,) = load_records(tmp_path / "data", postgres_url)
    assert records.observations.transformer_kw.between(now - 60, now).tolist() == list(range(60, 0, -1))
    assert not any(
        secret in process.output() for secret in (PASSWORD, broker.logins.service.password, "Traceback")
    )


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
