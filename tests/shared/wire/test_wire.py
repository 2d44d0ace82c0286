import hmac
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.state import State
from shared.contract import Contract
from shared.ripple import Timetable
from shared.wire import orders, topics
from shared.wire.envelope import Channel, DroppedError
from shared.wire.fields import MAX_NUMBER, MAX_RELAYS, MAX_TEXT_BYTES, MAX_WINDOWS
from shared.wire.report import COUNTERS, REPORT, RelayReport, Report, health_fields

KEY = bytes(range(32))
CHANNEL = Channel(KEY, "unripple/zurich/house-01/down")
names = st.text(max_size=16)
days = st.text("01", max_size=96)


def test_version_1_keeps_its_bytes():
    schedule = orders.Schedule(7, 1_824_960, {"hp-01": "1" * 40 + "0" * 8 + "1" * 48})
    assert (
        CHANNEL.seal(schedule.kind, schedule.body()).hex()
        == "0101317504ee07c0b16f010568702d3031053f27073f2fd50f50e43fb1356f7bffab738b43149e"
    )


def test_a_board_s_stored_state_of_version_1_opens():
    state = State.read(
        bytes.fromhex("c0b16f bfb16f 00 07 02 00 02 0301 01 026870 023f07 021f07 01 0a07c0b16f010268700123")
    )
    assert (state.until_slot, state.numbers, state.counters) == (
        1_824_960,
        {1: 7, 2: 2},
        {"restarts": 3, "flash_errors": 1},
    )
    assert state.ledgers["hp"].history == "1" * 32 + "0" * 8 and state.schedules[0].wishes == {"hp": "1111"}


@given(st.binary(min_size=32, max_size=32), st.binary(max_size=300))
def test_the_tag_is_hmac_sha256_of_the_topic_and_the_message(key, body):
    message = Channel(key, "a/b").seal(3, body)
    assert message[-16:] == hmac.digest(key, b"a/b\0" + message[:-16], "sha256")[:16]


def test_no_changed_bit_goes_unnoticed():
    message = CHANNEL.seal(1, b"some body")
    assert CHANNEL.open(message) == (1, b"some body")
    for bit in range(8 * len(message)):
        with pytest.raises(DroppedError):
            CHANNEL.open((int.from_bytes(message) ^ 1 << bit).to_bytes(len(message)))


@given(st.integers(0, MAX_NUMBER), st.integers(0, orders.LAST_SLOT), st.dictionaries(names, days, max_size=8))
def test_a_schedule_reads_back_even_with_a_later_release_s_fields_after_it(number, slot, wishes):
    schedule = orders.Schedule(number, slot, wishes)
    assert vars(orders.Schedule.read(schedule.body() + b"more")) == vars(schedule)


def test_the_longest_report_and_terms_fit():
    ids = [str(relay) * MAX_TEXT_BYTES for relay in range(MAX_RELAYS)]
    report = Report()
    report.session, report.nonce, report.serial = bytes(4), bytes(8), MAX_NUMBER
    report.until_slot = report.opt_out_until_slot = orders.LAST_SLOT
    report.numbers, report.counters = (
        dict.fromkeys((1, 2, 3), MAX_NUMBER),
        dict.fromkeys(COUNTERS, MAX_NUMBER),
    )
    report.relays = [RelayReport(id_, Contract(9), "01" * 48, "15" * 48) for id_ in ids]
    report.health = health_fields("f" * 64, "running", "watchdog", -127, MAX_NUMBER, "é" * 99)
    read = Report.read(CHANNEL.open(CHANNEL.seal(REPORT, report.body()))[1])
    assert [vars(relay) for relay in read.relays] == [vars(relay) for relay in report.relays]
    assert vars(read) | {"relays": None} == vars(report) | {"relays": None}
    windows = [(127, 95, 96)] * MAX_WINDOWS
    terms = orders.Terms(MAX_NUMBER, dict.fromkeys(ids, (Contract(9), Timetable("0", windows))))
    assert (
        orders.Terms.read(CHANNEL.open(CHANNEL.seal(3, terms.body()))[1]).devices[ids[7]][1].windows
        == windows
    )


@settings(max_examples=1000)
@given(
    st.binary(max_size=200) | st.lists(st.sampled_from([0, 1, 1, 2, 4, 33, 95, 200]), max_size=60).map(bytes)
)
def test_no_body_raises_anything_but_a_drop(body):
    for kind in (orders.Schedule, orders.OptOut, orders.Terms, orders.Time, Report, State):
        with suppress(DroppedError):
            read = kind.read(body)
            assert kind.read(read.body()).body() == read.body()


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_names_make_a_short_topic_of_their_own_with_no_wildcard(site, board):
    topic = topics.topic(site, board, topics.ADMIN_REPLY)
    assert topic.count("/") == 3 and topic.isascii() and len(topic) <= 122
    assert not set(topic) & set("+#$\0 \n")
    assert (topics.level(site) == topics.level(board)) == (site == board)


def test_long_names_that_begin_alike_stay_apart():
    assert topics.level("ü" * 40 + "a") != topics.level("ü" * 40 + "b")
    assert topics.topic("zurich", "Haus 1/a", "up") == "unripple/zurich/Haus%201%2Fa/up"
