import json
import re
from pathlib import Path
from typing import get_args

import pytest
import yaml
from jinja2 import Template
from paho.mqtt.client import CallbackAPIVersion, Client
from prometheus_client.parser import text_string_to_metric_families

from central.model.status import AttentionCode
from central.web.server import WebOptions
from tests.central.service.harness import small_recording
from tests.central.web.served import eventually, renamed, served_world

ROOT = Path(__file__).parents[3]
NAME = 'A "site" \\ #+/ü'
DEVICE = "{{ 7 }}']"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    recording, options = renamed(small_recording(NAME), {"ewh-01": DEVICE}), WebOptions(home_assistant=True)
    with served_world(tmp_path_factory.mktemp("monitoring"), recording, options=options) as world:
        world.advance(2)
        world.site.intake.transformer({world.clock.slot(): 70.0})
        world.service.settle()
        yield world


def samples(world):
    families = text_string_to_metric_families(world.client.get("/metrics").text)
    return [sample for family in families for sample in family.samples]


def test_metrics(world):
    of_site = {
        (s.name, s.labels.get("code")): s.value for s in samples(world) if s.labels.get("site") == NAME
    }
    assert of_site["unripple_load_watts", None] == 70_000
    assert of_site["unripple_rating_watts", None] == 60_000
    assert of_site["unripple_boards_online", None] == 2
    assert of_site["unripple_plans_total", None] == world.site.status.counters["plans"]
    assert of_site["unripple_attention", "overload"] == 1


def test_alerts_use_real_metrics_and_both_are_documented(world):
    names = {sample.name for sample in samples(world) if sample.name.startswith("unripple_")}
    api, alerts = (
        (ROOT / "docs/reference" / page).read_text(encoding="utf-8") for page in ("api.md", "alerts.md")
    )
    assert names == set(re.findall(r"`(unripple_\w+)", api))
    [group] = yaml.safe_load((ROOT / "deploy" / "prometheus-alerts.yml").read_text())["groups"]
    assert {rule["alert"] for rule in group["rules"]} == set(re.findall(r"`(Unripple\w+)", alerts))
    for rule in group["rules"]:
        assert set(re.findall(r"unripple_\w+", rule["expr"])) <= names
        for codes in re.findall(r'code=~?"([^"]+)', rule["expr"]):
            assert set(codes.split("|")) <= set(get_args(AttentionCode))


def test_home_assistant_discovers_the_site_and_can_read_its_state(world):
    messages, client = {}, Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: messages.update({message.topic: json.loads(message.payload)})
    client.connect("127.0.0.1", world.broker.address.port)
    client.subscribe("homeassistant/#")
    eventually(lambda: client.loop(0.1) or [topic for topic in messages if topic.endswith("/config")])
    [(topic, config)] = [item for item in messages.items() if item[0].endswith("/config")]
    assert re.fullmatch(r"homeassistant/device/[\w-]+/config", topic, re.ASCII)
    assert (config["device"]["name"], config["origin"]["name"]) == (NAME, "unripple")

    world.site.overrides.pause("hp-02", "anna")  # a new plan, and so a new state
    eventually(lambda: client.loop(0.1) or messages.get(config["state_topic"], {}).get("load_kw") == 70)
    client.disconnect()
    entities, state = config["components"].values(), messages[config["state_topic"]]
    shown = {each["name"]: Template(each["value_template"]).render(value_json=state) for each in entities}
    assert (shown["Load"], shown["Boards online"], shown["Needs attention"]) == ("70.0", "2", "ON")
    for device in world.site.site.relay_devices:
        is_blocked = world.plant.history(device.id, world.plant.slot)[-1] == "0"
        assert shown[f"{device.id} blocked"] == ("ON" if is_blocked else "OFF")
    assert len({each["unique_id"] for each in entities}) == 8


def test_health_follows_the_broker(tmp_path):
    with served_world(tmp_path, boards=False) as world:
        assert world.client.get("/healthz").json()["checks"] == dict.fromkeys(
            ["loop", "database", "broker"], "ok"
        )
        world.broker.stop()
        eventually(lambda: world.client.get("/healthz").status_code == 503)
        assert "The service's broker" in world.client.get("/").text


def test_health_and_safe_mode_are_on_the_page_in_the_api_and_in_the_metrics(tmp_path):
    with served_world(tmp_path) as world:
        board, site = world.sites[0].boards["house-01"], world.sites[0].site.name
        firmware_id = (board.flash / "fw0/id").read_text()[:12]
        (board.flash / "fw0/edge/core.mpy").write_bytes(b"worn out")
        board.step(reset="crash")
        eventually(lambda: "boards_in_safe_mode" in [each.code for each in world.site.status.attention])
        safe, well = world.client.get(f"/api/v1/sites/{site}/boards").json()
        page = world.client.get(f"/sites/{site}").text
        found = {(each.name, *each.labels.values()): each.value for each in samples(world)}
    assert (safe["mode"], safe["online"], safe["health"]["reset_cause"]) == ("safe_mode", True, "restart")
    assert (well["health"]["in_safe_mode"], well["health"]["signal_dbm"]) == (False, -67)
    assert page.count("Safe mode") == 1 and page.count(f"firmware {firmware_id}") == 2
    assert found["unripple_boards_in_safe_mode", site] == 1
    assert found["unripple_boards_by_firmware", firmware_id, site] == 2
    assert found["unripple_boards_least_free_heap_bytes", site] > 10_000
