"""Central keeps a Shelly's contract, whatever the link and the plans do."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.drivers.shelly.keeper import PARAMS
from tests.central.drivers.shelly.bad_link import FIRST_SLOT, BadLink

HOUR = 3600


def shown(link):
    return " ".join(reason.text for reason in link.driver.attention())


@pytest.mark.parametrize("kind", ["heat_pump", "water_heater"])
def test_over_a_good_link_it_follows_the_plan_and_reports_what_it_did(kind):
    link = BadLink(kind, clock_error_s=-5000.4)
    link.plan(wishes := link.lawful_wishes(1))
    link.run(24 * HOUR)
    assert link.commands() == link.state.relays.views["it"].history == wishes
    assert len(link.shelly.spans) == f"1{wishes}".count("10") > 0
    assert all(start % 900 < 1 for start, _ in link.shelly.spans)
    assert (link.breaks(), shown(link)) == ([], "")


@pytest.mark.parametrize(("kind", "seed"), [("heat_pump", 1), ("heat_pump", 2), ("water_heater", 3)])
def test_with_lost_late_and_repeated_messages_no_rule_is_broken(kind, seed):
    link = BadLink(kind, seed)
    link.loss, link.late_share, link.late_s = 0.1, 0.3, PARAMS.late_s
    link.plan("0" * 96 * 2)
    link.run(48 * HOUR)
    assert link.breaks() == []
    assert link.commands().count("0") >= 1.5 * link.contract.max_block_per_day_slots


@settings(max_examples=10)
@given(
    st.sampled_from(["heat_pump", "water_heater"]),
    st.integers(),
    st.sampled_from([0, 0.3, 0.6]),
    st.booleans(),
)
def test_outages_and_wild_plans_can_end_a_block_early_and_break_nothing_else(
    kind, seed, loss, restarts_timer
):
    link = BadLink(kind, seed, restarts_timer=restarts_timer)
    link.late_share, link.late_s, draw = 0.5, PARAMS.late_s, link.random
    while link.now < FIRST_SLOT * 900 + 26 * HOUR:
        link.plan("".join(draw.choices("00001", k=120)))
        link.loss = draw.choice([loss, loss, loss, 1])
        link.run(draw.uniform(0, HOUR))
        if (event := draw.random()) < 0.1:
            link.cut_power()
        elif event < 0.3:
            link.kill_central()
            link.run(draw.expovariate(1 / 600))
            link.start_central()
    assert set(link.breaks()) <= {"min_block"}


@pytest.mark.parametrize("restarts_timer", [True, False])
def test_whenever_central_is_killed_in_mid_block_it_releases_within_20_minutes(restarts_timer):
    for seed, seconds in enumerate(range(200, 1000, 47)):
        link = BadLink("water_heater", seed, restarts_timer=restarts_timer)
        link.plan("0" * 96)
        link.run(1)
        link.late_share, link.late_s = 0.5, PARAMS.late_s
        link.run(seconds)
        assert link.shelly.is_on
        link.kill_central()
        link.run(19 * 60)
        assert not link.shelly.is_on


def test_a_block_goes_on_through_a_restart_of_central():
    link = BadLink()
    link.plan("0" * 8 + "1" * 88)
    link.run(2000)
    link.kill_central()
    link.run(600)
    link.start_central()
    link.run(3 * HOUR - 2600)
    assert (link.commands(), len(link.shelly.spans)) == ("0" * 8 + "1111", 1)


def test_a_timer_that_does_not_restart_is_shown():
    link = BadLink(restarts_timer=False)
    link.plan("0" * 96)
    link.run(HOUR)
    assert (link.commands(), shown(link)) == (
        "0011",
        "the Shelly of it: a block ended early, or did not begin",
    )


@pytest.mark.parametrize("toggle_after", [None, 1020])
def test_a_relay_that_is_found_on_is_released_at_the_next_poll_and_gets_its_rest(toggle_after):
    """By the customer's app, or by a command that was under way for longer than MQTT should allow."""
    link = BadLink()
    link.plan("1" + "0" * 95)
    link.run(100)
    link.shelly.switch(True, toggle_after)
    link.run(PARAMS.poll_s)
    assert not link.shelly.is_on
    link.run(3 * HOUR - 160)
    assert link.commands() == "0" + "1" * 8 + "000"
    assert "it was found on" in shown(link)


def test_it_is_set_to_start_off_and_to_switch_off_by_itself():
    link = BadLink()
    link.kill_central()
    link.shelly.switch(True)
    link.cut_power()
    assert not link.shelly.is_on
    link.shelly.switch(True)
    link.run(PARAMS.auto_off_s)
    assert not link.shelly.is_on


def test_it_blocks_nothing_without_a_clock_or_while_it_refuses_its_settings():
    timeless, stubborn = BadLink(clock_error_s=None), BadLink()
    del stubborn.shelly.config["auto_off_delay"]
    stubborn.start_central()
    for link, cause in ((timeless, "it has no time"), (stubborn, "it refused a request")):
        link.plan("0" * 96)
        link.run(HOUR)
        assert (link.commands(), cause in shown(link)) == ("1111", True)


def test_a_silent_shelly_is_planned_as_released():
    link = BadLink()
    link.plan("0" * 96)
    link.loss = 1
    link.run(2 * HOUR)
    (load,) = link.state.relay_loads(link.state.slot + 1)
    assert (load.fixed, link.driver.boards()[0].online) == ("1" * 96, False)


@pytest.mark.parametrize(
    "result", ["", "null", "[]", '{"sys": {}}', '{"sys": {}, "switch:0": {"output": "false"}}', "[" * 300]
)
def test_an_answer_that_makes_no_sense_is_counted_and_changes_nothing(result):
    link = BadLink()
    link.plan("0" * 96)
    link.state.advance(link.now)
    number = json.loads(link.driver.outgoing()[-1].payload)["id"]
    topic = "unripple-shelly/Z=C3=BCrich=20S=C3=BCd/it/answer/rpc"
    link.driver.receive(topic, f'{{"id": {number}, "result": {result}}}'.encode())
    assert (link.driver.outgoing(), link.state.counters["messages_refused"]) == ([], 1)
