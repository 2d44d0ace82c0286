from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from central.forecast.learned.load import PAST_SLOTS, ErrorProcess
from central.forecast.learned.sun import SunParams, sun_scenarios_w_m2
from central.forecast.similar_day import similar_day_forecast
from central.schemes.adaptive.scheme import AdaptiveScheme
from central.solve.peak.problem import Days
from hil.plant.synthetic.weather import drift
from tests.central.schemes.sites import controlled, recording

SUMMER = {"first_day": date(2025, 6, 2), "days": 36}


@pytest.mark.parametrize("season", [SUMMER | {"days": 50}, {"days": 50}])
def test_it_beats_the_most_similar_day_and_knows_its_uncertainty(season):
    site, learned, similar, inside = recording(**season), [], [], []
    for day in range(28, 48):
        controller, plant = controlled(site, days=day, slots=13 * day % 96)
        given, true_kw = (
            controller.planning_input(),
            site.inflexible_kw[site.rows(plant.slot, plant.slot + 96)],
        )
        knowledge = AdaptiveScheme().site_model(given)
        scenarios_kw = knowledge.predict(given, Days.ahead_of(given), np.random.default_rng(0))[0]
        low_kw, high_kw = np.quantile(scenarios_kw[:, :96], (0.1, 0.9), axis=0)
        learned.append(scenarios_kw[:, :96].mean(axis=0) - true_kw)
        similar.append(similar_day_forecast(given).inflexible_kw - true_kw)
        inside.append((low_kw < true_kw) & (true_kw < high_kw))
    assert np.mean(np.square(learned)) < np.mean(np.square(similar))
    assert 0.7 < np.mean(inside) < 0.9


def test_a_morning_duller_than_forecast_lowers_the_next_hour_but_not_tomorrow():
    site, suns = recording(**SUMMER), []
    for share in (1.0, 0.6):
        irradiance = site.irradiance_w_m2.copy()
        irradiance[30 * 96 :] = share * site.forecast_irradiance_w_m2[30 * 96 :]
        controller, plant = controlled(replace(site, irradiance_w_m2=irradiance), days=30, slots=48)
        spans, rng = Days(48, 144).spans, np.random.default_rng(0)
        suns.append(
            sun_scenarios_w_m2(
                controller.state.observations, plant.slot, 30, spans, 64, rng, SunParams()
            ).mean(axis=0)
        )
    assert suns[1][:4].sum() < 0.8 * suns[0][:4].sum()
    assert suns[1][48:].sum() == pytest.approx(suns[0][48:].sum(), rel=0.15)


@pytest.mark.parametrize(("error_kw", "doubt_kw2", "next_kw"), [(6, 0, 5.3), (6, 1e6, 0), (np.nan, 0, 0)])
def test_the_latest_error_carries_over_as_far_as_it_can_be_trusted(error_kw, doubt_kw2, next_kw):
    rng, times = np.random.default_rng(0), np.arange(96 * 50) % 96
    process = ErrorProcess(3 * drift(len(times), 8, rng), times, 96, 256, rng)
    latest_kw = np.append(np.zeros(PAST_SLOTS - 1) * error_kw, error_kw)
    paths_kw = process.ahead_kw(latest_kw, np.full(PAST_SLOTS, doubt_kw2), times[: PAST_SLOTS + 96])
    assert paths_kw[:, 0].mean() == pytest.approx(next_kw, abs=0.6)
    assert paths_kw[:, 50:].std() == pytest.approx(3, rel=0.15)
