import json
import logging
import threading
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import numpy as np
import pytest

from central.drivers.open_meteo import KEY_VARIABLE, WeatherService, parse_weather
from central.model.errors import InputError
from central.model.status import Severity
from central.model.time import ManualClock
from tests.central.service.harness import codes, running, small_recording


@contextmanager
def open_meteo(now):
    """As documented: whole UTC days around today, and radiation for the 15 minutes before each stamp."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(query := dict(parse_qsl(urlsplit(self.path).query)))
            today = int(now() // 86_400)
            slots = range((today - int(query["past_days"])) * 96, (today + int(query["forecast_days"])) * 96)
            known = {
                "temperature_2m": [slot % 96 / 4 for slot in slots],
                "shortwave_radiation": [None if slot % 96 == 61 else (slot - 1) % 96 for slot in slots],
            }
            table = {"time": [slot * 900 for slot in slots]} | {
                key: known[key] for key in query["minutely_15"].split(",")
            }
            refusal = {"error": True, "reason": f"Daily limit exceeded for {query.get('apikey')}"}
            self.send_response(429 if server.refusing else 200)
            self.end_headers()
            self.wfile.write(json.dumps(refusal if server.refusing else {"minutely_15": table}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.refusing, server.url = (
            [],
            False,
            f"http://127.0.0.1:{server.server_port}/v1/forecast",
        )
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield server
        finally:
            server.shutdown()


def placed(name):
    recording = small_recording(name)
    return replace(recording, site=replace(recording.site, latitude=47.3769, longitude=8.5417))


def test_the_weather_is_fetched_hourly_aligned_and_survives_an_outage(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv(KEY_VARIABLE, "key-1234")
    caplog.set_level(logging.DEBUG)
    with (
        open_meteo(lambda: world.clock.now()) as server,
        running(
            tmp_path, placed("a"), placed("b"), small_recording("c"), start=False, weather_url=server.url
        ) as world,
    ):
        world.start()
        now = world.clock.slot()
        wanted = {
            "latitude": "47.38",
            "longitude": "8.54",
            "timezone": "GMT",
            "timeformat": "unixtime",
            "apikey": "key-1234",
        }
        assert all(wanted.items() <= query.items() for query in server.asked)
        seen, slots = world.site.state.observations, np.arange(now, now + 40)
        np.testing.assert_allclose(seen.forecast_temperature_c.at(slots), (slots % 96 + 0.5) / 4)
        np.testing.assert_array_equal(
            seen.forecast_irradiance_w_m2.at(slots), np.where(slots % 96 == 60, np.nan, slots % 96)
        )
        measured_c = world.plant.recording.temperature_c[world.plant.recording.rows(now - 4, now)]
        np.testing.assert_allclose(seen.temperature_c.between(now - 4, now), measured_c, atol=1e-3)
        assert [status.name for status in world.service.statuses() if "weather_stale" in codes(status)] == [
            "c"
        ]

        def requests_after(seconds):
            server.asked.clear()
            world.clock.seconds += seconds
            world.service.settle()
            return len(server.asked)

        assert (requests_after(1800), requests_after(1800)) == (0, 1)
        assert np.isfinite(seen.temperature_c.between(now, now + 4)).all()

        server.refusing = True
        assert requests_after(3600) == 1
        # The forecast is still good. The alert leaves out notes.
        assert [r.severity for r in world.site.status.attention if r.code == "weather_stale"] == [
            Severity.WARNING
        ]
        assert requests_after(3 * 86_400) == 1
        status = world.site.status
        assert any("answers 429: Daily limit" in reason.text for reason in status.attention)
        assert (status.counters["weather_failures"], status.plan.fallback) == (2, None)

        server.refusing = False
        assert (requests_after(600), requests_after(600)) == (0, 1)
        assert np.isfinite(seen.temperature_c.between(now, world.clock.slot())).all()
        assert "weather_stale" not in codes(world.site.status)
    assert "key-1234" not in caplog.text


def a_day_of(places, is_refused):
    """Returns the times of the requests, and what each place heard."""
    clock, times, heard = ManualClock(0), [], [[] for _ in range(places)]
    table = {"time": [0], "temperature_2m": [1], "shortwave_radiation": [1]}

    def answer(_):
        times.append(clock.now())
        return httpx.Response(429 if is_refused else 200, json={"minutely_15": table})

    class Minutes:
        def wait(self, _):
            clock.seconds += 60
            return clock.seconds > 86_400

        def is_set(self):
            return False

    weather = WeatherService("http://127.0.0.1/v1/forecast", clock)
    weather._client = httpx.Client(transport=httpx.MockTransport(answer))
    for place in range(places):
        weather.watch(str(place), (47, place / 100), 0, lambda new, to=heard[place]: to.append(new.problem))
    weather.run(Minutes())
    return times, heard


def test_a_thousand_places_stay_within_the_free_limits_and_are_served_alike(monkeypatch):
    monkeypatch.delenv(KEY_VARIABLE, raising=False)
    times, heard = a_day_of(1000, is_refused=False)
    for seconds, limit in ((60, 600), (3600, 5000), (10**6, 10_000)):
        assert max(Counter(at // seconds for at in times).values()) < limit
    assert all(problems == [None] * 8 for problems in heard)


def test_a_429_holds_up_every_place_and_each_hears_of_it():
    times, heard = a_day_of(20, is_refused=True)
    assert np.diff(times)[:5].tolist() == [600, 1200, 2400, 3600, 3600]
    assert all("429" in problems[0] for problems in heard)


@pytest.mark.parametrize(
    "table",
    [
        None,
        {"time": [0, 900]},
        {"time": [], "temperature_2m": [], "shortwave_radiation": []},
        {"time": [0, 900], "temperature_2m": [1], "shortwave_radiation": [1, 2]},
        {"time": [0, 3600], "temperature_2m": [1, 2], "shortwave_radiation": [1, 2]},
        {"time": ["2025-01-01T00:00"], "temperature_2m": [1], "shortwave_radiation": [1]},
    ],
)
def test_an_answer_of_another_shape_is_refused(table):
    with pytest.raises(InputError, match="other than Open-Meteo's"):
        parse_weather(json.dumps({"minutely_15": table}).encode(), 0)
