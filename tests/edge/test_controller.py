import pytest

from benchmarks import contracts
from edge.state import Ledger
from edge.store import STATE, TERMS, DamagedError, Store
from shared.contract import Contract
from shared.ripple import Timetable
from shared.wire import orders
from tests.edge.micropython.workbench import HEATER, PUMP, START, Workbench, settled
from tests.equations import broken_equations

RIPPLE_PUMP = "1" * 44 + "0" * 4 + "1" * 48
RIPPLE_HEATER = "1" * 12 + "0" * 76 + "1" * 8


def test_it_follows_the_schedule_to_its_end_and_then_ripple():
    bench = settled()
    bench.schedule("11000000", "0101")
    assert bench.run(96) == ["11000000".ljust(96, "1"), "0101".ljust(96, "1")]
    assert bench.report().mode == "schedule"
    assert bench.run(96) == [RIPPLE_PUMP, RIPPLE_HEATER]
    assert bench.report().mode == "ripple"


def test_a_configured_silence_ends_the_schedule_sooner():
    bench = settled(silence_slots=20)
    bench.schedule()
    assert bench.run(96)[1] == "1" * 20 + RIPPLE_HEATER[20:]


def test_a_schedule_for_later_leaves_the_present_one_in_force():
    bench = settled()
    bench.schedule(heater="00000000")
    bench.run(1)
    bench.schedule(heater="11", ahead=3)
    bench.schedule(heater="010", ahead=4)
    assert bench.run(6)[1] == "001010"


def test_a_device_that_a_schedule_leaves_out_keeps_to_ripple():
    bench = settled()
    bench.send(orders.Schedule, START, {"ewh": "1" * 96, "someone else": "0" * 96})
    assert bench.run(96) == [RIPPLE_PUMP, "1" * 96]


def test_blocking_everything_is_held_to_the_contract_and_each_intervention_is_reported():
    bench = settled()
    bench.schedule("0" * 96, "0" * 96)
    pump, heater = bench.run(96)
    assert pump == ("0" * 8 + "1" * 8 + "0" * 8).ljust(96, "1") and heater == "0" * 76 + "1" * 20
    assert not broken_equations(PUMP, "1" * 96, pump) and not broken_equations(HEATER, "1" * 96, heater)
    report = bench.report()
    assert [relay.history for relay in report.relays] == [pump, heater]
    told = report.relays[0].interventions(report.until_slot)
    assert told[:2] == [(START + 8, "max_block"), (START + 9, "min_release")] and len(told) == 80


def test_with_no_clock_it_releases_whatever_it_has_stored():
    bench = settled()
    bench.schedule("0" * 96, "0" * 96)
    bench.run(2)
    bench.power_cut()
    bench.schedule("0" * 96, "0" * 96)
    assert bench.run(50) == ["1" * 50] * 2 and bench.report().mode == "no_clock"


def test_a_stored_schedule_goes_on_after_a_restart():
    bench = settled()
    bench.schedule(heater="1101001")
    bench.run(1)
    bench.power_cut(2)
    bench.tell_time()
    assert bench.run(4)[1] == "1001"
    assert bench.report().relays[1].history.endswith("1111001")


@pytest.mark.parametrize("off_slots", [0, 1, 3])
def test_a_restart_ends_a_block_and_never_shortens_the_rest(off_slots):
    bench = settled()
    bench.schedule("0" * 96)
    bench.run(2)
    bench.power_cut(off_slots)
    bench.tell_time()
    bench.run(20)
    rest = "1" * (off_slots + 8)  # Time without power earns none.
    assert "".join(commands[0] for commands in bench.applied).startswith(f"00{rest}000000001")


def test_restarts_do_not_refill_the_budget():
    bench = settled()
    bench.schedule("0" * 96, "0" * 96)
    for _ in range(8):
        bench.run(12)
        bench.power_cut()
        bench.tell_time()
    assert [sum(commands[relay] == "0" for commands in bench.applied) for relay in (0, 1)] == [15, 76]


@pytest.mark.parametrize("error_s", [86_400, -86_400, 900, 7 * 900 + 400, -450])
def test_a_step_of_the_clock_does_not_refill_the_budget(error_s):
    bench = settled()
    bench.schedule("0" * 96)
    assert bench.run(24)[0].count("0") == 16
    bench.tell_time(error_s)
    bench.send(orders.Schedule, bench.controller.clock.slot, {"hp": "0" * 96, "ewh": "1" * 96})
    assert bench.run(72)[0] == "1" * 72
    assert bench.report().mode == "schedule"


@pytest.mark.parametrize("source", ["tell_time", "guess_time"])
def test_a_clock_that_jumps_across_a_power_cut_earns_no_rest(source):
    bench = settled()
    bench.send(orders.Terms, {"hp": (Contract(*PUMP), Timetable("1", []))})
    bench.schedule("0" * 96)
    assert bench.run(24)[0].count("0") == 16
    bench.power_cut()
    getattr(bench, source)(2 * 86_400)
    assert bench.run(72)[0] == "1" * 72 and "0" in bench.run(12)[0]


def test_a_guessed_time_shifts_the_timetable_and_dates_no_schedule_or_opt_out():
    bench = settled()
    bench.schedule(heater="1" * 96)
    bench.send(orders.OptOut, START + 4)
    bench.power_cut()
    bench.guess_time(8 * 3600)
    assert bench.run(8)[1] == "11110000" and bench.report().mode == "no_clock"
    bench.schedule(heater="1" * 96)
    assert bench.run(2)[1] == "00"
    bench.tell_time()
    bench.guess_time(8 * 3600)
    assert bench.run(2)[1] == "11" and bench.report().relays[1].history.endswith("111100000011")


def test_the_history_has_a_power_cut_in_its_place_once_central_is_back():
    bench = settled()
    bench.run(20)
    bench.power_cut(5)
    bench.guess_time()
    bench.run(4)
    bench.tell_time()
    assert bench.report().relays[1].history[-29:] == "".join(commands[1] for commands in bench.applied)


def test_a_clock_that_creeps_back_stretches_a_block_by_a_second_an_hour():
    bench = settled()
    bench.schedule("0" * 96)
    bench.run(4)
    bench.tell_time(-25)
    bench.run(5)
    assert bench.controller.commands[0] == "0"
    bench.wait(1000)
    assert bench.controller.commands[0] == "1"


def test_a_board_that_knows_no_history_takes_it_as_blocked():
    bench = Workbench()
    bench.tell_time()
    bench.schedule("0" * 96, "0" * 96)
    pump, heater = bench.run(96)
    assert (pump.index("0"), heater.index("0")) == (80, 20)


def test_damaged_flash_is_counted_and_keeps_the_changed_contract():
    bench = settled()
    bench.send(orders.Terms, {"hp": (Contract(8, 4, 4, 8), Timetable("0", []))})
    bench.store.damaged.add(STATE)
    bench.power_cut()
    report = bench.report()
    assert report.counters["flash_errors"] == 1 and report.relays[0].contract == Contract(8, 4, 4, 8)
    assert report.relays[0].history == ""
    bench.store.damaged.add(TERMS)
    bench.power_cut()
    assert bench.report().relays[0].contract == Contract(*PUMP)


def test_what_cannot_be_recorded_is_not_blocked():
    bench = settled()
    bench.schedule(heater="0000")
    bench.store.is_worn = True
    assert bench.run(2)[1] == "11" and bench.report().mode == "flash_failed"
    bench.store.is_worn = False
    assert bench.run(2)[1] == "00" and bench.report().relays[1].history.endswith("1100")


def test_a_day_costs_one_write_a_slot_however_much_central_talks():
    bench = settled()
    before = bench.store.writes
    for _ in range(96):
        bench.schedule(heater="0")
        bench.schedule(heater="1")
        bench.tell_time()
        bench.run(1)
    assert bench.store.writes - before == 96


def test_the_button_opts_out_through_the_verifier_and_outlasts_a_restart():
    bench = settled(opt_out_slots=8)
    bench.schedule("0" * 8, "0" * 20)
    bench.run(1)
    bench.session.press_button()
    assert bench.report().opt_out_until_slot == START + 9
    assert bench.run(4) == ["0001", "1111"]
    bench.power_cut()
    bench.tell_time()
    assert bench.run(6)[1] == "111100"


def test_a_press_without_a_clock_counts_from_when_there_is_one():
    bench = settled(opt_out_slots=4)
    bench.schedule(heater="0" * 20)
    bench.run(1)
    bench.power_cut()
    bench.session.press_button()
    bench.run(3)
    bench.tell_time()
    assert bench.run(6)[1] == "111100"


def test_a_command_begins_and_ends_an_opt_out():
    bench = settled()
    bench.schedule(heater="0" * 20)
    bench.send(orders.OptOut, START + 50)
    assert bench.run(3)[1] == "111" and bench.report().mode == "opt_out"
    bench.send(orders.OptOut, 0)
    assert bench.run(3)[1] == "000"


def test_an_opt_out_keeps_its_length_when_the_clock_steps():
    for until_slot, expected in [(START + 8, START + 104), (orders.LAST_SLOT, orders.LAST_SLOT)]:
        bench = settled()
        bench.send(orders.OptOut, until_slot)
        bench.run(4)
        bench.tell_time(86_400)
        assert bench.report().opt_out_until_slot == expected


def test_terms_change_within_the_ceilings_and_are_kept():
    bench = settled()
    bench.send(orders.Terms, {"hp": (Contract(8, 4, 6, 10), Timetable("0", [(127, 0, 20)]))})
    bench.power_cut()
    bench.tell_time()
    bench.run(96)
    assert bench.run(96)[0] == "0" * 6 + "1" * 90


@pytest.mark.parametrize(
    ("device", "limits"),
    [("hp", (17, 4, 8, 8)), ("hp", (16, 3, 8, 8)), ("hp", (16, 4, 9, 8)), ("hp", (16, 4, 8, 7)), ("x", PUMP)],
)
def test_terms_past_a_ceiling_are_refused_whole(device, limits):
    bench, never = settled(), Timetable("0", [])
    bench.send(orders.Terms, {"ewh": (Contract(10), never), device: (Contract(*limits), never)})
    report = bench.report()
    assert [relay.contract.limits() for relay in report.relays] == [PUMP, HEATER]
    assert report.counters["refused"] == 1 and report.numbers[orders.TERMS] == bench.number


def test_flashing_other_terms_sets_a_change_aside():
    bench = settled()
    bench.send(orders.Terms, {"hp": (Contract(8, 4, 4, 8), Timetable("0", []))})
    bench.stored["relays"][0]["contract"] = (12, 4, 8, 8)
    bench.power_cut()
    assert bench.report().relays[0].contract == Contract(12, 4, 8, 8)


def test_the_store_notices_any_changed_or_missing_byte(tmp_path):
    store = Store(str(tmp_path))
    assert store.read(STATE) is None
    store.write(STATE, b"a record")
    whole = (tmp_path / STATE).read_bytes()
    assert store.read(STATE) == b"a record"
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            (tmp_path / STATE).write_bytes(damaged)
            with pytest.raises(DamagedError):
                store.read(STATE)


def test_the_contracts_benchmark_passes_and_catches_rest_that_was_not_counted(monkeypatch):
    found, _ = contracts.run(boards=5, days=30)
    assert found["blocked_slots"] > 3000 and not found["broken"]
    monkeypatch.setattr(Ledger, "insert_gap", lambda ledger, slots, _: ledger.earn_rest(slots))
    assert contracts.run(boards=5, days=30)[0]["broken"]
