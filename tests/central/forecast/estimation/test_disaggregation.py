import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter

from central.forecast.disaggregation import disaggregate, running_quantile
from hil.plant.plant import Plant
from hil.plant.synthetic.site import synthetic_recording

SLOTS = np.arange(20 * 96)
COLD_C = np.zeros(len(SLOTS))
REST_KW = 0.3 + 0.1 * np.random.default_rng(0).random(len(SLOTS))
CYCLING_KW = 4.0 * (SLOTS % 11 < 4)


def error(found_kw, true_kw):
    return np.nansum(abs(found_kw - true_kw)) / true_kw[np.isfinite(found_kw)].sum()


def test_measured_heat_pumps(reference):
    errors = []
    for path in sorted((reference / "homes").glob("*.csv.gz")):
        power_kw, air_c, true_kw = pd.read_csv(path, index_col="time").to_numpy().T
        errors.append(
            error(disaggregate(power_kw, air_c, np.quantile(true_kw, 0.99), 0).heat_pump_kw, true_kw)
        )
    assert len(errors) == 6
    assert np.mean(errors) <= 0.45


@pytest.mark.parametrize("blocks_known", [True, False])
def test_a_simulated_house_with_both_devices(blocks_known):
    recording = synthetic_recording(houses=1, cars=0, days=20)
    plant = Plant(recording)
    plant.follow_ripple(recording.stop_slot)
    heater, pump = recording.site.relay_devices
    released = [plant.released[device.id] for device in (pump, heater)] if blocks_known else []
    meter_kw = plant.house_meter_kw("house-01", recording.first_slot, recording.stop_slot)
    split = disaggregate(meter_kw, recording.temperature_c, pump.power_kw, heater.power_kw, *released)
    assert error(split.water_heater_kw, plant.power_kw[heater.id]) < 0.1
    assert error(split.heat_pump_kw, plant.power_kw[pump.id]) < 0.2


def test_a_pump_that_never_rests_is_not_taken_for_the_house():
    pump_kw = 4 + np.sin(SLOTS / 15)
    assert error(disaggregate(REST_KW + pump_kw, COLD_C, 8, 0).heat_pump_kw, pump_kw) < 0.2


@pytest.mark.parametrize("car_kw", [3.7, 11])
def test_a_car_is_not_taken_for_the_pump(car_kw):
    charging = (SLOTS % 192 >= 70) & (SLOTS % 192 < 90)
    found_kw = disaggregate(REST_KW + CYCLING_KW + car_kw * charging, COLD_C, 4, 0).heat_pump_kw
    assert error(found_kw[charging], CYCLING_KW[charging]) < 0.1


@pytest.mark.parametrize("irradiance_known", [True, False])
def test_solar_panels_and_gaps(irradiance_known):
    sun_w_m2 = 800 * np.sin((SLOTS % 96 - 28) / 40 * np.pi).clip(0) * (0.4 + 0.3 * (SLOTS // 96 % 3))
    meter_kw = REST_KW + CYCLING_KW - 0.01 * sun_w_m2
    meter_kw[300:450] = meter_kw[::37] = np.nan
    split = disaggregate(meter_kw, COLD_C, 4, 0, irradiance_w_m2=sun_w_m2 if irradiance_known else None)
    assert error(split.heat_pump_kw, CYCLING_KW) < 0.1


def test_a_heater_that_stops_within_a_slot():
    heater_kw = 5 * np.clip(6.4 - (SLOTS - 8) % 96, 0, 1)
    assert error(disaggregate(REST_KW + heater_kw, COLD_C, 0, 5).water_heater_kw, heater_kw) < 0.01


@given(st.integers(0, 300), st.integers(0, 999), st.sampled_from([0, 0.3, 1]), st.sampled_from([0, 0.5, 6]))
def test_any_meter_gives_powers_that_the_devices_could_have_drawn(count, seed, gap_share, pump_kw):
    rng = np.random.default_rng(seed)
    power_kw, air_c, sun_w_m2 = np.where(
        rng.random((3, count)) < gap_share, np.nan, rng.normal(3, 4, (3, count)) * [[1], [3], [50]]
    )
    released = rng.choice([0, 1, np.nan], (2, count))
    before = power_kw.copy()
    split = disaggregate(power_kw, air_c, pump_kw, 4, *released, sun_w_m2)
    np.testing.assert_array_equal(power_kw, before)
    for found_kw, nominal_kw, commands in zip(vars(split).values(), (pump_kw, 4), released, strict=True):
        assert (np.isnan(found_kw) == np.isnan(power_kw)).all()
        assert not ((found_kw < 0) | (found_kw > nominal_kw * (commands != 0))).any()


@pytest.mark.parametrize("house_kw", [0, 0.6])
def test_a_long_rebound_after_a_block_is_the_pumps(house_kw):
    time = SLOTS % 96
    released, rebound = (time < 32) | (time >= 40), (time >= 40) & (time < 60) & (SLOTS // 96 % 4 == 0)
    pump_kw = np.where(rebound, 4, CYCLING_KW) * released
    found_kw = disaggregate(REST_KW + pump_kw + house_kw * rebound, COLD_C, 4, 0, released).heat_pump_kw
    assert error(found_kw[rebound], pump_kw[rebound]) < 0.05


@pytest.mark.parametrize("width", [1, 5, 23])
def test_the_running_quantile_agrees_with_scipys_median(width):
    values = np.random.default_rng(0).normal(size=60)
    assert running_quantile(values, width, 0.5) == pytest.approx(median_filter(values, width))
