from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.devices.car import Car
from central.devices.heat_pump import HeatPump
from central.devices.site_file import load_site, read_site, site_toml
from central.model.errors import InputError
from central.model.ripple import format_window, parse_window
from central.model.site import Site
from shared.contract import Contract

HEAD = 'Name = "x"\r\nTimezone = "europe/zurich"\r\nRating_kW = 100\r\n'


def site_with(tmp_path, *devices):
    entries = "".join(f'[[Device]]\nhouse = "h"\npower_kw = 3\n{device}\n' for device in devices)
    (tmp_path / "site.toml").write_bytes((HEAD + entries).encode("utf-8-sig"))
    return load_site(tmp_path)


def test_a_site_as_windows_saves_it_gets_the_papers_contracts(tmp_path):
    site = site_with(tmp_path, 'id = "a"\nkind = "Heat_Pump"', 'id = "b"\nkind = "water heater"')
    assert site.timezone == "Europe/Zurich"
    assert [device.contract.limits() for device in site.devices] == [(16, 4, 8, 8), (64, 1, 95, 1)]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("max_blok_h = 1", "did you mean 'max_block_h'"),
        ("max_block_h = 1.1", "whole number of quarter-hours"),
        ("min_block_h = 3", "shortest block is longer"),
        ("battery_kwh = 50", "has no battery_kwh"),
        ('ripple_blocked = ["11:10-12:00"]', "not on a quarter-hour"),
        ('ripple_blocked = []\nripple_released = ["01:00-02:00"]', "not both"),
    ],
)
def test_a_bad_device_is_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=rf"site\.toml: device 1 \(a\).*{cause}"):
        site_with(tmp_path, f'id = "a"\nkind = "heat_pump"\n{keys}')


def test_names_must_differ_by_more_than_case(tmp_path):
    with pytest.raises(InputError, match="2 devices are named 'a'"):
        site_with(tmp_path, 'id = "a"\nkind = "heat_pump"', 'id = "A"\nkind = "heat_pump"')


@given(st.tuples(st.integers(1, 127), st.integers(0, 95), st.integers(0, 96)).filter(lambda w: w[1] != w[2]))
def test_a_window_reads_back(window):
    assert parse_window(format_window(window)) == window


def test_windows_as_people_type_them():
    assert parse_window(" fri – MON 9.30 – 24:00") == (0b1110001, 38, 96)


@pytest.mark.parametrize(
    ("kind", "cause"), [('kind = "sauna"', "'sauna' is unknown"), ("", "this key is missing")]
)
def test_an_unknown_kind_is_an_error(tmp_path, kind, cause):
    with pytest.raises(InputError, match=rf"device 1 \(a\): kind: {cause}; expected one of 'heat_pump'"):
        site_with(tmp_path, f'id = "a"\n{kind}')


def test_a_site_reads_back_with_all_its_keys(tmp_path):
    car = 'id = "c"\nkind = "EV"\nbattery_kwh = 50\ndefault_departure = "6.30"'
    site = site_with(tmp_path, 'id = "a"\nkind = "heat_pump"\ndriver = "Other"\nmin_block_h = 0.5', car)
    again = read_site(site_toml(replace(site, solver="literal")).encode())
    assert (again.solver, again.devices[0].driver, again.devices[1].default_departure) == (
        "literal",
        "other",
        "06:30",
    )
    assert [device.to_keys() for device in again.devices] == [device.to_keys() for device in site.devices]


def test_a_site_and_its_devices_refuse_absurd_values_from_code_too():
    for make in (
        lambda: Car("a", "h", 11, -60),
        lambda: HeatPump("", "h", 3, Contract(8)),
        lambda: Site("s", "Mars", 1, ()),
    ):
        with pytest.raises(ValueError, match="validation error"):
            make()
