import json
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shared.contract import Contract
from shared.ripple import Timetable
from shared.wire import orders
from tests.edge.micropython.story import play
from tests.edge.micropython.workbench import DOWN, START
from tests.edge.on_micropython import needs_micropython, run_script

pytestmark = needs_micropython

wishes = st.lists(st.tuples(st.sampled_from("01"), st.integers(1, 30)), max_size=8).map(
    lambda runs: "".join(command * length for command, length in runs)
)
events = st.one_of(
    st.tuples(st.just("schedule"), wishes, wishes, st.integers(-100, 100)),
    st.tuples(st.just("run"), st.integers(1, 60)),
    st.tuples(st.just("wait"), st.integers(0, 900).map(lambda seconds: seconds * 1000)),
    st.tuples(st.just("power_cut"), st.integers(0, 100)),
    st.tuples(st.just("tell_time"), st.just(0) | st.integers(-200_000, 200_000)),
    st.tuples(st.just("guess_time"), st.just(0) | st.integers(-200_000, 200_000)),
    st.tuples(st.just("opt_out"), st.integers(-5, 30)),
    st.tuples(st.just("terms"), st.sampled_from([(8, 4, 4, 12), (40, 1, 9, 1)]), st.just((31, 90, 10))),
)


@settings(max_examples=25)
@given(st.lists(events, min_size=20, max_size=40))
def test_cpython_and_micropython_do_and_say_the_same(story):
    assert run_script("story", given=story, heap_kb=1000) == json.loads(json.dumps(play(story)))


def test_fuzzed_messages_crash_neither_interpreter_and_both_read_them_alike():
    dice, story = Random(4), []
    for number in range(100, 1600):
        order = dice.choice(
            [
                orders.Schedule(number, START, {"hp": "0011" * 9, "wärme🔥": "10"}),
                orders.OptOut(number, START + 9),
                orders.Terms(number, {"hp": (Contract(8, 4, 8, 8), Timetable("0", [(3, 4, 9)]))}),
                orders.Time(bytes(8), START, 5),
            ]
        )
        body = bytearray(order.body())
        for _ in range(dice.randint(1, 3)):
            at = dice.randrange(2, max(len(body), 3))
            body[at : at + dice.randint(0, 2)] = dice.randbytes(dice.choice([0, 1, 1, 1, 5]))
        story.append(["signed", order.kind, body.hex()])
        if number % 10 == 0:
            story.append(["raw", DOWN.seal(order.kind, body)[: dice.randrange(30)].hex()])
    assert run_script("story", given=story, heap_kb=8000) == json.loads(json.dumps(play(story)))


@pytest.mark.parametrize("program_bytes", [32, 256], ids=["ESP32", "Pico"])
def test_a_power_cut_at_every_write_of_a_day_loses_at_most_that_write(program_bytes):
    assert run_script("littlefs", "cut_at_every_write", program_bytes, heap_kb=8000)["cuts"] >= 2 * 3 * 96


def test_a_year_leaves_the_heap_as_it_was_and_ripple_on_local_time():
    year = run_script("year")
    assert max(year["heap_bytes"][-48:]) <= max(year["heap_bytes"][100:148]) + 256
    winter, summer = [[False, slot] for slot in range(40, 44)], [[True, slot] for slot in range(36, 40)]
    assert year["pump_blocks_at"] == winter + summer
