from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

from central.forecast.baseline import Baselines, Matching, Regime
from central.model.errors import InputError
from central.model.observations import Observations
from central.model.series import Series
from central.model.time import day_slots
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.world import observed_after
from tests.central.forecast.estimation.repeating_site import CAR, SITE, history
from unripple.study.savings import daily_savings

CUTS = ["weather_cut_kw", "non_participants_cut_kw"]


@pytest.mark.parametrize("matching", Matching)
@pytest.mark.parametrize("first_day", [date(2025, 1, 6), date(2025, 3, 26), date(2025, 10, 22)])
def test_a_repeated_day_gives_the_true_baseline_even_when_the_clocks_change(matching, first_day):
    day = first_day + timedelta(days=4)
    found = Baselines(SITE, history("rrrccc", first_day)).of_day(day, matching)
    span = day_slots(day, SITE.timezone)
    assert found.similar_day == first_day + timedelta(days=1)
    assert found.baseline_kw == pytest.approx(
        history("rrrrrr", first_day).transformer_kw.between(span.start, span.stop)
    )


@pytest.mark.parametrize(
    ("regimes", "regime", "cuts_kw"),
    [
        ("uuuccc", Regime.RIPPLE, [10, 10, 10]),
        ("rrrnnnnccc", Regime.RIPPLE, [10, 10, 10]),
        ("rrrnnnnccc", Regime.NONE, [4, 4, 4]),
        ("rrrcrc", Regime.RIPPLE, [10, 0, 10]),
    ],
)
def test_savings_count_every_day_since_control_began(regimes, regime, cuts_kw):
    savings = daily_savings(Baselines(SITE, history(regimes), regime))
    assert savings[CUTS].T.to_numpy().tolist() == [cuts_kw, cuts_kw]


def test_a_car_charges_on_arrival_in_the_baseline_even_on_the_day_before():
    seen, midnight = history("rrrcc"), day_slots(date(2025, 1, 10), SITE.timezone).start
    seen.car_plugged[CAR.id].put(midnight - 1, np.ones(20))
    seen.car_kw[CAR.id].put(midnight + 10, [11, 11, 5])
    for meter in (seen.transformer_kw, seen.house_kw[CAR.house]):
        meter.put(midnight + 10, meter.between(midnight + 10, midnight + 13) + np.array([11, 11, 5]))
    found = Baselines(SITE, seen).of_day(date(2025, 1, 10), Matching.WEATHER)
    assert (found.baseline_kw - found.measured_kw)[:14].tolist() == [11, 5, *[0] * 8, -11, -11, -5, 0]


def test_without_weather_the_other_matching_stands(caplog):
    seen = history("rrrcc")
    seen.temperature_c = Series()
    savings = daily_savings(Baselines(SITE, seen))
    assert savings["weather_cut_kw"].isna().all()
    assert savings["non_participants_cut_kw"].tolist() == [10, 10]
    assert "the weather is missing" in caplog.text


def test_an_unlike_day_is_called_doubtful(caplog):
    daily_savings(Baselines(SITE, history("rc")))
    assert "doubtful" in caplog.text


def test_what_cannot_be_estimated_is_refused_with_its_cause():
    unmetered = history("rrrc")
    unmetered.house_kw = Observations(SITE).house_kw
    for seen, cause in [
        (Observations(SITE), "under control yet"),
        (history("rrr"), "under control yet"),
        (history("ccc"), "no day under ripple has"),
        (unmetered, "house meters are missing"),
    ]:
        with pytest.raises(InputError, match=cause):
            daily_savings(Baselines(SITE, seen))


def test_in_simulation_the_only_error_is_how_the_houses_differ_from_the_similar_day():
    recording = synthetic_recording(houses=4, days=14)
    run = run_loop(recording, "none", RunOptions(date(2025, 1, 16), 2, every_slots=96))
    baselines = Baselines(recording.site, observed_after(recording, run), Regime.RIPPLE)
    ripple = Plant(recording)
    ripple.follow_ripple(recording.stop_slot)
    houses_kw = recording.house_kw.sum(axis=1) + sum(ripple.power_kw[d.id] for d in run.site.relay_devices)
    for (day, span), matching in product(run.period.days.items(), Matching):
        found = baselines.of_day(day, matching)
        similar = day_slots(found.similar_day, run.site.timezone)
        assert similar.stop <= run.period.takeover_slot
        then_kw, now_kw = (houses_kw[recording.rows(each.start, each.stop)] for each in (similar, span))
        error_kw = found.baseline_kw - ripple.transformer_kw(span.start, span.stop)
        assert error_kw == pytest.approx(then_kw - now_kw, abs=1e-3)


def test_days_before_the_first_plan_are_ripple_even_under_an_older_timetable():
    seen, fourth = history("cccc"), day_slots(date(2025, 1, 9), SITE.timezone)
    baselines = Baselines(SITE, seen, ripple_until_slot=fourth.start)
    assert baselines.first_controlled_day == date(2025, 1, 9)
    assert baselines.of_day(date(2025, 1, 9), Matching.WEATHER).similar_day == date(2025, 1, 6)


def test_today_is_left_out_without_a_warning(caplog):
    seen = history("rrrc")
    seen.transformer_kw.put(seen.transformer_kw.stop_slot, np.ones(40))
    assert list(daily_savings(Baselines(SITE, seen)).index) == [date(2025, 1, 9)]
    assert not caplog.records
