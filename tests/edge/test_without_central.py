"""Ripple while central is away, the offset of switching, and health, on the built firmware."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.dates import date_of, slot_at
from edge.settings_file import settings_in
from hil.rig.boards.flash import relay_commands
from shared.wire.report import Health
from tests.edge.cellar import Cellar
from tests.edge.micropython.workbench import START, stored_settings
from tests.edge.on_micropython import needs_micropython

pytestmark = needs_micropython
HEATER_FROM_THE_THIRD_SLOT = "1" * 10 + "0" * 4  # Its timetable blocks from three o'clock.


@pytest.fixture
def start(stack, tmp_path, mosquitto):
    def start(world=None, **settings):
        cellar = Cellar(stack, tmp_path, mosquitto().address, more=settings)
        cellar.power_on(**world or {})
        cellar.schedule()
        return cellar

    return start


def heater_alone(cellar):
    cellar.wait(30)
    return "".join(relay_commands(cellar.wait(900), 2)[1] for _ in HEATER_FROM_THE_THIRD_SLOT)


def test_after_a_power_cut_ntp_brings_ripple_back_and_not_the_stored_schedule(start):
    cellar = start()
    cellar.run(2)
    cellar.power_on(ntp_unix_s=cellar.now_s)
    assert heater_alone(cellar) == HEATER_FROM_THE_THIRD_SLOT
    cellar.talk()
    assert cellar.run(2)[1] == "11" and cellar.report.mode == "schedule"


def test_the_clock_outlasts_a_reset_but_not_a_power_cut(start):
    cellar = start()
    cellar.run(2)
    cellar.wait(0, reset="watchdog", wifi=False)
    assert heater_alone(cellar) == HEATER_FROM_THE_THIRD_SLOT
    cellar.power_on(wifi=False)
    assert "0" not in heater_alone(cellar)


@pytest.mark.parametrize("chip", ["running", "stopped", "absent"])
def test_a_clock_chip_is_set_by_central_and_read_after_a_power_cut(start, chip):
    cellar = start({"rtc_chip": [0] * 15 + [0x88]}, rtc={"sda": 8, "scl": 9})
    registers = cellar.wait(30).rtc_chip
    assert bytes(registers[:7]).hex() == "30592207050125" and not registers[15] & 0x80
    cellar.run(2)
    registers[:3], registers[15] = [0x00, 0x15, 0x23], 0x80 * (chip == "stopped")
    cellar.power_on(wifi=False, rtc_chip=None if chip == "absent" else registers)
    assert heater_alone(cellar) == (HEATER_FROM_THE_THIRD_SLOT if chip == "running" else "1" * 14)


@given(st.datetimes(datetime(1970, 1, 1), datetime(2099, 12, 31)))
def test_dates_are_right_past_2038(moment):
    slot, second = divmod(int(moment.replace(tzinfo=UTC, microsecond=0).timestamp()), 900)
    day, time = moment.timetuple()[:3], moment.timetuple()[3:6]
    assert date_of(slot, second) == (*day, moment.weekday(), *time)
    assert slot_at(*day, *time) == (slot, second)


def test_a_board_begins_and_ends_a_block_at_its_own_offset(start):
    cellar = start(offset_ms=40_000)
    cellar.schedule(heater="0")
    seen = [relay_commands(cellar.wait(seconds), 2)[1] for seconds in (60 + 39, 1, 899, 1)]
    assert seen == ["1", "0", "0", "1"]


def test_offsets_spread_a_town_s_boards_over_the_seconds_before_central_plans():
    seconds = [settings_in(stored_settings(board=f"house-{n}")).offset_ms // 1000 for n in range(1000)]
    assert set(seconds) == set(range(55)) and max(map(seconds.count, seconds)) < 40


def test_a_report_carries_the_board_s_health(start, tmp_path):
    cellar = start()
    cellar.wait(1, wifi=False)
    cellar.wait(5, wifi=True)
    cellar.talk()
    health = Health(cellar.report.health)
    assert (tmp_path / "fw0/id").read_text()[:12] == health.firmware_id and health.free_heap_bytes > 10_000
    assert (health.boot_mode, health.reset_cause, health.signal_dbm) == ("running", "power", -67)
    assert health.link_down == "Wi-Fi: lost" and cellar.report.until_slot == START
