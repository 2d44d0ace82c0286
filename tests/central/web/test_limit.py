"""A limit on a live site: set by the API, kept over a restart, planned for and shown."""

import re
from contextlib import contextmanager
from dataclasses import replace

import pytest

from central.model.time import stamp
from central.web.server import serving
from tests.central.service.harness import running, small_recording
from tests.central.web.served import bearer, client_of

SITE = "/api/v1/sites/synthetic"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    recording = small_recording()
    recording = replace(recording, site=replace(recording.site, scheme="adaptive", limit_kw=150.0))
    with running(tmp_path_factory.mktemp("limit"), recording) as world:
        yield world


@contextmanager
def operating(world):
    headers = bearer(world.service.credentials.issue("operator", "upstream"))
    with serving(world.service) as served, client_of(served, headers=headers) as client:
        yield client


def blocked_slots(client):
    return sum(
        each["planned"][97:].count("0") for each in client.get(f"{SITE}/devices").json() if each["limits"]
    )


def chance_shown(client):
    return re.search(r"passing the limit\s*<strong[^>]*>([^<]+)", client.get("/").text)[1]


def test_a_lowered_limit_brings_blocks_and_a_warning_and_outlasts_a_restart(world):
    now = world.clock.slot()
    evening = {"from": stamp(now + 20), "until": stamp(now + 28), "limit_kw": 1}
    with operating(world) as client:
        assert (blocked_slots(client), chance_shown(client)) == (0, "under 1%")
        assert "not enough" not in client.get("/").text
        # An end within a quarter-hour covers all of it.
        response = client.put(f"{SITE}/limit", json=evening | {"until": stamp(now + 27)[:-3] + "01Z"})
        assert response.status_code == 204
    world.stop()
    world.start()
    world.begin()
    with operating(world) as client:
        assert client.get(f"{SITE}/limit").json() == {"limit_kw": 150, "windows": [evening]}
        curve = client.get(f"{SITE}/load", params={"from": stamp(now + 19), "to": stamp(now + 29)}).json()
        assert curve["limit_kw"] == [150, *[1] * 8, 150]
        risk = client.get(SITE).json()["plan"]["risk"]
        assert evening["from"] <= risk["likeliest_time"] < evening["until"]
        assert blocked_slots(client) > 0
        assert chance_shown(client) == "over 99%"
        assert "the devices are not enough" in client.get("/").text
        assert "upstream" in {e["by"] for e in client.get(f"{SITE}/events").json() if e["kind"] == "limit"}

        assert client.delete(f"{SITE}/limit").status_code == 204
        world.exchange()
        assert (blocked_slots(client), client.get(f"{SITE}/limit").json()["windows"]) == (0, [])
        assert "limit" not in {reason["code"] for reason in client.get(SITE).json()["attention"]}

        world.site.intake.transformer({now: -151.0})
        world.service.settle()
        assert "the load is -151.0 kW, beyond the limit of 150 kW" in client.get("/").text


def test_a_limit_that_makes_no_sense_is_refused(world):
    now = world.clock.slot()
    with operating(world) as client:
        for change, cause in [
            ({"limit_kw": 0}, "above 0"),
            ({"limit_kw": "50"}, "limit_kw"),
            ({"until": stamp(now)}, "the end must be after"),
            ({"until": stamp(now + 40_000)}, "within a year"),
            ({"until": "2025-01-20T18:00"}, "with its zone"),
            ({"from": stamp(now + 9)}, "must end later"),
        ]:
            response = client.put(f"{SITE}/limit", json={"limit_kw": 50, "until": stamp(now + 8)} | change)
            assert (response.status_code, cause in response.json()["error"]) == (400, True), response.text
        assert client.get(f"{SITE}/limit").json()["windows"] == []
