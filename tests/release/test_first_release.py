"""What the first release (commit 7c06478) wrote and offered still works. It wrote `v1/`: never edit that.

The site is synthetic, and its keys and tokens are made-up patterns.
"""

import gzip
import json
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pytest

import unripple
from central.firmware.keys import KeyStore
from central.model.time import ManualClock
from central.service.service import running_service
from central.web.server import serving
from hil.rig.boards.process import BoardProcess
from shared import admin
from shared.wire import orders
from shared.wire.envelope import Channel
from shared.wire.report import REPORT, WILL, Report
from tests.central.service.harness import eventually, mosquitto, settings_in
from tests.central.web.served import bearer, client_of
from tests.release import surface
from unripple.onboarding.check import check_site

V1 = Path(__file__).parent / "v1"
SURFACE, SERVED, MESSAGES = (
    json.loads((V1 / f"{name}.json").read_text()) for name in ("surface", "served", "messages")
)
SITE = "/api/v1/sites/synthetic"


def holds(now, then):
    """Keys may have been added since."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@contextmanager
def upgraded(folder):
    """Today's service on that release's site, database and keys, at the moment when it stopped."""
    (folder / "data").mkdir()
    (folder / "data/unripple.sqlite").write_bytes(gzip.decompress((V1 / "unripple.sqlite.gz").read_bytes()))
    shutil.copytree(V1 / "keys", folder / "keys")
    (folder / "site").mkdir()
    shutil.copy(V1 / "site/site.toml", folder / "site")
    with ExitStack() as stack:
        settings = settings_in(folder, broker_url=str(stack.enter_context(mosquitto()).address))
        clock = ManualClock(SERVED["seconds"])
        service = stack.enter_context(running_service([folder / "site"], settings, clock))
        service.settle()
        client = stack.enter_context(client_of(stack.enter_context(serving(service))))
        client.headers.update(bearer(SERVED["secrets"]["operator"]))
        yield service, client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with upgraded(tmp_path_factory.mktemp("upgraded")) as (_, client):
        yield client


@pytest.mark.parametrize("name", SURFACE["commands"])
def test_a_command_takes_what_it_took_and_requires_no_more(name):
    then, now = SURFACE["commands"][name], surface.commands()[name]
    assert [each["count"] for each in now["arguments"]] == [each["count"] for each in then["arguments"]]
    assert all(
        a["required"] <= b["required"] for a, b in zip(now["arguments"], then["arguments"], strict=True)
    )
    for flag, option in then["options"].items():
        assert now["options"][flag]["flag"] == option["flag"]
        assert not (choices := now["options"][flag]["choices"]) or set(option["choices"]) <= set(choices)
    required = [{flag for flag, each in it["options"].items() if each["required"]} for it in (now, then)]
    assert required[0] <= required[1]


def test_the_python_api_has_its_names_and_parameters():
    then, now = SURFACE["python"], surface.python_api()
    assert set(then["names"]) <= set(now["names"])
    assert set(then["Outlook"]) <= set(now["Outlook"])
    assert all(parameter in now["compare"] for parameter in then["compare"])
    assert [each for each in now["compare"] if each[2]] == then["compare"][:3]


def test_the_api_has_its_routes_parameters_and_keys(client):
    now = surface.http_api(client.get("/api/v1/openapi.json").json())
    for operation, words in SURFACE["http"].items():
        assert set(words) <= set(now[operation]), operation


def test_the_metrics_keep_their_names(client):
    assert set(SURFACE["metrics"]) <= set(surface.metrics(client.get("/metrics").text))


def test_the_pages_keep_their_addresses_and_a_households_link_opens(client):
    house, link = "/sites/synthetic/houses/house-01", f"/h/{SERVED['secrets']['household']}"
    for path in ("/", "/healthz", "/sign-in", "/sites/synthetic", house, link):
        assert client.get(path).status_code == 200, path
    buttons = (f"/sites/synthetic/{action}" for action in ("pause", "resume", "secret"))
    for path in (*buttons, house, "/sign-in"):
        assert client.post(path).status_code in (401, 403), path


def test_the_database_opens_with_its_readings_plans_pauses_visit_and_log(client):
    then = SERVED["answers"]
    now = {path: client.get(SITE + path).json() for path in then}
    past = slice(97)  # What lies ahead has been planned again.
    for curve in ("measured_kw", "forecast_kw", "planned_kw"):
        assert now["/load"][curve][past] == then["/load"][curve][past]
    for new, old in zip(now["/devices"], then["/devices"], strict=True):
        assert holds(new, old | {"planned": new["planned"]})
        assert new["planned"][past] == old["planned"][past]
    assert [hold["kind"] for device in now["/devices"] for hold in device["holds"]] == ["opt_out", "pause"]
    assert holds(now["/cars"][0], then["/cars"][0] | {"schedule": now["/cars"][0]["schedule"]})
    assert holds(now["/events"][-len(then["/events"]) :], then["/events"])
    assert client.get(SITE).json()["plan"]["fallback"] is None


def test_a_board_goes_on_from_its_flash_with_its_key_and_its_history(tmp_path):
    flash = shutil.copytree(V1 / "flash", tmp_path / "flash")
    with upgraded(tmp_path) as (service, client):
        assert service.credentials.check(SERVED["secrets"]["charger"]).name == "ev-01"
        settings = json.loads((flash / "settings.json").read_text())
        settings["broker"]["port"] = service.broker.port
        (flash / "settings.json").write_text(json.dumps(settings))
        with BoardProcess(flash) as board:

            def has_its_schedule():
                board.step(pass_ms=0)
                return client.get(SITE + "/boards").json()[0]["has_latest_schedule"]

            eventually(has_its_schedule)
            service.clock.seconds += 900
            board.step(pass_ms=900_000)
            link = service.site("synthetic").drivers["board"].link
            eventually(lambda: link.peers["house-01"].report.until_slot == service.clock.slot() + 1)
    [stored] = [Report.read(bytes.fromhex(each["hex"])[6:-16]) for each in MESSAGES if each["kind"] == REPORT]
    for now, then in zip(link.peers["house-01"].report.relays, stored.relays, strict=True):
        assert (now.contract, now.history[:-1]) == (then.contract, then.history[1:])


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: str(message["kind"]))
def test_a_message_opens_and_is_written_again_with_the_same_start(message):
    key = KeyStore("synthetic", V1 / "keys").credentials("house-01").key
    channel = Channel(key, message["topic"])
    kind, body = channel.open(bytes.fromhex(message["hex"]))
    assert channel.seal(kind, body).hex() == message["hex"]
    forms = {each.kind: each for each in (orders.Schedule, orders.OptOut, orders.Terms, orders.Time)}
    if form := (forms | {REPORT: Report, admin.ANSWER: admin.Answer}).get(kind):
        assert form.read(body).body().startswith(body)
    elif kind not in (orders.ASK, WILL):
        assert admin.read_request(body)[:2] == (b"12345678", b"abcdefgh")


def test_the_site_passes_its_check_and_the_study_goes_on_in_its_folder(tmp_path):
    assert check_site(V1 / "site").problems == []
    study = shutil.copytree(V1 / "study", tmp_path / "study")
    unripple.compare(V1 / "site", "2025-01-15", 1, schemes=["none", "l2"], out=study, workers=1)
    for old in (V1 / "study").rglob("*.csv"):
        assert set(pd.read_csv(old)) <= set(pd.read_csv(study / old.relative_to(V1 / "study"))), old.name
    then, now = (json.loads((folder / "none/summary.json").read_text()) for folder in (V1 / "study", study))
    assert holds(now, then)
    assert (study / "none/commands.csv").read_text() == (V1 / "study/none/commands.csv").read_text()
