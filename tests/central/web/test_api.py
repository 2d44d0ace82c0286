import gzip
import re
from pathlib import Path

import pytest

from central.model.time import stamp, time_of
from tests.central.service.harness import small_recording
from tests.central.web.served import advance_into_a_block, bearer, renamed, served_world

SITE = "/api/v1/sites/Mill%20Lane%2F2"
ODD = "%3C%2Fscript%3E%2541"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    recording = renamed(small_recording("Mill Lane/2"), {"ewh-02": "</script>%41"})
    with served_world(tmp_path_factory.mktemp("api"), recording) as world:
        world.client.headers.update(bearer(world.issue("operator", "anna")))
        world.advance(4)
        yield world


def get(world, path, **params):
    response = world.client.get(SITE + path, params=params)
    assert response.status_code == 200, response.text
    return response.json()


def device(world, id_, **params):
    return next(each for each in get(world, "/devices", **params) if each["id"] == id_)


def test_it_tells_what_the_plant_did_and_what_is_planned(world):
    now = world.clock.slot()
    [site] = world.client.get("/api/v1/sites").json()
    assert site == get(world, "")
    assert (site["boards_online"], site["load_time"], site["plan"]["start"]) == (
        2,
        stamp(now - 1),
        stamp(now + 1),
    )
    load = get(world, "/load", **{"from": stamp(now - 2), "to": stamp(now + 2)})
    assert load["measured_kw"][:2] == pytest.approx(world.plant.transformer_kw(now - 2, now), abs=0.006)
    assert load["measured_kw"][2:] == [None, None]
    heater = device(world, "ewh-01")
    assert heater["applied"][93:97] == world.plant.history("ewh-01", now + 1)[-4:]
    assert heater["planned"][97:] == world.site.state.plans.at(now + 1).schedules["ewh-01"][:95]
    assert device(world, "hp-01")["limits"] == {
        "max_block_per_day_h": 4,
        "min_block_h": 1,
        "max_block_h": 2,
        "min_release_h": 2,
    }
    assert [board["online"] for board in get(world, "/boards")] == [True, True]
    assert get(world, "/interventions") == []


@pytest.mark.parametrize("path", ["/pause", f"/devices/{ODD}/pause", f"/devices/{ODD}/opt-out"])
def test_a_hold_reaches_the_relay_and_the_log(world, path):
    advance_into_a_block(world, "</script>%41")
    assert world.client.put(SITE + path).status_code == 204
    event = get(world, "/events", limit=1)[0]
    assert (event["kind"], event["by"]) == (path.rpartition("/")[2].replace("-", "_"), "anna")
    world.exchange()
    world.advance()
    assert world.plant.history("</script>%41", world.plant.slot)[-1] == "1"
    assert set(device(world, "</script>%41")["planned"][97:]) == {"1"}
    assert world.client.delete(SITE + path).status_code == 204
    world.exchange()
    assert "0" in device(world, "</script>%41")["planned"]


def test_a_hold_can_end_by_itself(world):
    until = stamp(world.clock.slot() + 1)
    world.client.put(f"{SITE}/devices/hp-01/opt-out", json={"until": until}).raise_for_status()
    assert [hold["until"] for hold in device(world, "hp-01")["holds"]] == [until]
    world.advance()
    assert device(world, "hp-01")["holds"] == []


def test_a_driver_sets_departure_and_goal(world):
    driver, slot = bearer(world.issue("household", "house-01", "Mill Lane/2")), world.clock.slot() + 40
    goal = {"departure": time_of(slot, "Europe/Zurich").replace(second=59).isoformat(), "soc_goal": 1}
    car = world.client.patch(f"{SITE}/cars/ev-01", json=goal, headers=driver).json()
    assert (car["departure"], car["soc_goal"]) == (stamp(slot), 1)
    world.service.settle()
    [own] = world.client.get("/api/v1/household", headers=driver).json()["cars"]
    assert [own] == get(world, "/cars")
    assert (own["departure"], own["soc_goal"]) == (stamp(slot), 1)


def test_one_absurd_reading_spoils_no_other(world):
    old = world.clock.slot() - 50
    readings = [{"time": stamp(old + i), "power_kw": kw} for i, kw in enumerate([12, 1e9, None, -3.5])]
    before = get(world, "/load", **{"from": stamp(old)})["measured_kw"]
    receipt = world.client.post(f"{SITE}/transformer", json={"readings": readings}).json()
    assert (receipt["accepted"], receipt["refused"]) == (2, 1)
    assert get(world, "/load", **{"from": stamp(old)})["measured_kw"][:4] == [12, *before[1:3], -3.5]


def test_meters_and_weather_as_json_and_as_files(world):
    seen, slot = world.site.state.observations, world.clock.slot() - 8
    a, b = stamp(slot), stamp(slot + 1)
    table = f"time;house-01;house-02\r\n{a};1,5;2\r\n{b};3;4\r\n".encode("utf-16")
    one_meter = f"time,power_kw\n{a},6\n{b},7\n".encode()
    for path, body, series, value in (
        ("meters", {"json": {"readings": [{"time": a, "house": "house-01", "power_kw": 5}]}}, "house-01", 5),
        ("meters?house=house-02", {"json": {"readings": [{"time": a, "power_kw": 9}]}}, "house-02", 9),
        ("meters", {"content": gzip.compress(table)}, "house-01", 1.5),
        ("meters?house=house-02", {"content": one_meter}, "house-02", 6),
        ("transformer", {"json": {"time": a, "power_kw": 4}}, seen.transformer_kw, 4),
        ("transformer", {"content": one_meter}, seen.transformer_kw, 6),
        (
            "weather?kind=measured",
            {"json": {"readings": [{"time": a, "temperature_c": 8}]}},
            seen.temperature_c,
            8,
        ),
        (
            "weather?kind=forecast",
            {"content": f"time,temperature_c,irradiance_w_m2\n{a},-2,0\n{b},-3,0\n"},
            seen.forecast_temperature_c,
            -2,
        ),
    ):
        response = world.client.post(f"{SITE}/{path}", **body)
        assert response.status_code == 200, response.text
        assert seen.house_kw.get(series, series).between(slot, slot + 1) == [value]


def rows(*times_and_kw):
    return {"json": {"readings": [{"time": time, "power_kw": kw} for time, kw in times_and_kw]}}


T = "2025-01-14T06:00:00Z"


@pytest.mark.parametrize(
    ("request_line", "body", "status", "cause"),
    [
        ("GET x", {}, 404, "no site"),
        ("GET /load?from=2025-01-14T06:00", {}, 400, "with its zone"),
        (f"GET /load?from={T}&to=2025-01-14T07:00:00+01:00", {}, 400, "after `from`"),
        (f"GET /devices?from={T}&to=2026-01-14T06:00:00Z", {}, 400, "62 days"),
        ("GET /devices?house=house-09", {}, 404, "house-09"),
        ("GET /events?limit=0", {}, 400, "limit"),
        ("PUT /devices/hp-09/pause", {}, 404, "hp-09"),
        ("PUT /pause", {"json": {"until": T}}, 400, "must be after"),
        ("PUT /pause", {"json": {"hours": 2}}, 400, "hours"),
        ("PUT /pause", {"content": "[" * 15_000}, 400, "nest"),
        ("PUT /pause", {"content": " " * 16_001}, 413, "16,000 bytes"),
        ("PATCH /cars/ev-01", {"json": {"soc_goal": 80}}, 400, "soc_goal"),
        ("PATCH /cars/ev-01", {"json": {"departure": T}}, 400, "future"),
        ("PATCH /cars/ev-01", {}, 400, "at least one"),
        ("PATCH /cars/hp-01", {"json": {"soc": 0.5}}, 404, "no car"),
        ("POST /transformer", rows(("2025-01-14T06:07:00Z", 1)), 400, "quarter-hour"),
        ("POST /transformer", rows((T, 1), (T, 2)), 400, "twice"),
        ("POST /transformer", rows((T, True)), 400, "power_kw"),
        ("POST /transformer", {"content": '{"readings": ['}, 400, "not valid JSON"),
        ("POST /transformer", {}, 400, "empty"),
        ("POST /meters", {"files": {"file": b"time"}}, 415, "--data-binary"),
        ("POST /meters", {"content": iter([b" " * 1_000_000] * 17)}, 413, "16,000,000 bytes"),
        ("POST /weather", rows((T, 1)), 400, "kind"),
    ],
)
def test_bad_input_names_its_cause(world, request_line, body, status, cause):
    method, path = request_line.split()
    response = world.client.request(method, SITE + path, **body)
    assert (response.status_code, cause in response.json()["error"]) == (status, True), response.text


def test_every_route_is_in_the_manual(world):
    manual = (Path(__file__).parents[3] / "docs/reference/api.md").read_text(encoding="utf-8")
    documented = {
        (method.lower(), f"/api/v1{path}")
        for methods, path in re.findall(r"^\| `([A-Z, `]+)` \| `(/[^`?]+)", manual, re.MULTILINE)
        for method in re.findall("[A-Z]+", methods)
    }
    paths = world.client.get("/api/v1/openapi.json").json()["paths"]
    assert documented == {(method, path) for path, item in paths.items() for method in item}
