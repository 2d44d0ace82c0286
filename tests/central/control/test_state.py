"""The site's state by itself: no clock, no database and no broker."""

import pytest

from central.control.state import SiteState
from central.model.plan import Effort, Plan
from central.schemes.registry import make_scheme
from shared.contract import Contract
from tests.central.schemes.sites import controlled, recording

SITE = recording().site
NOW = recording().first_slot + 12 * 96 + 40
CONTRACT = SITE.device("hp-01").contract


@pytest.fixture
def state():
    return SiteState(SITE, NOW * 900 + 60, history_days=7)


def move_on(state, slots=1):
    for _ in range(slots):
        state.advance(state.now + 900)


def known(state, name, start, stop):
    return "".join(
        "?" if v != v else str(int(v)) for v in state.observations.by_name[name].between(start, stop)
    )


def test_a_car_is_recorded_while_it_is_away_too(state):
    move_on(state, 2)
    state.cars.plug_in("ev-01")
    move_on(state, 2)
    state.cars.unplug("ev-01")
    move_on(state)
    assert known(state, "car_plugged/ev-01", NOW, NOW + 7) == "?01100?"
    assert known(state, "released/ev-01", NOW, NOW + 7) == "?01100?"


def test_a_car_is_planned_from_the_charge_that_it_will_have(state):
    def planned_soc():
        return state.planning_input(Effort()).devices[-1].visits[0].soc

    state.cars.set_goal("ev-01", "driver", NOW + 40, 0.9, 0.6)
    state.cars.plug_in("ev-01")
    state.cars.metered("ev-01", power_kw=11)
    assert planned_soc() == pytest.approx(0.6 + 11 * 14 / 60 * 0.9 / 60)
    state.plans.add(Plan(NOW + 1, "l2", {"ev-01": "0" * 96}, {"ev-01": (NOW,)}), 0, False)
    move_on(state)
    assert planned_soc() == 0.6  # It is paused now, whatever it last drew.


def test_only_what_a_relay_applied_since_its_first_report_is_recorded(state):
    state.relays.reported("hp-01", CONTRACT, "0" * 95 + "1", NOW + 1)
    state.relays.reported("hp-01", CONTRACT, "0" * 94 + "10", NOW + 2)
    state.relays.reported("hp-01", CONTRACT, "0" * 91 + "11011", NOW + 5)  # A power cut ended the block.
    assert known(state, "released/hp-01", NOW - 2, NOW + 6) == "??11011?"


def test_a_relay_that_was_planned_around_or_has_a_new_contract_asks_for_a_plan(state):
    for contract, until_slot, wanted in (
        (CONTRACT, 1, True),
        (CONTRACT, 2, False),
        (CONTRACT, 9, True),
        (Contract(4), 10, True),
    ):
        state.wants_plan = False
        state.relays.reported("hp-01", contract, "1" * 96, NOW + until_slot)
        assert state.wants_plan == wanted


def test_what_only_fills_gaps_leaves_a_known_value_alone(state):
    state.intake.transformer({NOW - 2: 7.0})
    state.put("transformer_kw", NOW - 3, [1.0, 2.0, 3.0], overwrite=False)
    assert known(state, "transformer_kw", NOW - 3, NOW) == "173"


def test_the_oldest_day_is_forgotten_but_not_when_the_clock_leaps(state):
    state.intake.transformer(dict.fromkeys(range(NOW - 900, NOW), 10.0))
    measured = state.observations.transformer_kw
    assert measured.first_slot == NOW - 7 * 96
    move_on(state, 96)
    assert (first := measured.first_slot) == (NOW // 96 - 6) * 96
    state.advance(state.now + 400 * 86_400)
    assert measured.first_slot == first


def test_planning_a_slot_again_gives_the_same_plan():
    controller, _ = controlled(recording(), make_scheme("l2"), work=0.05)
    first = controller.plan().schedules
    assert controller.planning_input().hint == {}
    assert controller.plan().schedules == first
    move_on(controller.state)
    assert controller.planning_input().hint == {id_: schedule[1:] for id_, schedule in first.items()}
