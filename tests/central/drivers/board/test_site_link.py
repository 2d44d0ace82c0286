from dataclasses import replace

import pytest

from central.drivers.board.link import Dropped, SiteLink, WentOffline
from central.drivers.board.peer import Numbers
from central.model.errors import InputError
from central.model.status import Intervention
from shared.contract import Contract
from shared.ripple import Timetable
from shared.wire.envelope import Channel
from tests.edge.micropython.workbench import KEY, START, UP, Workbench, settled
from tests.edge.test_all_faults import SITE

PLAN = {"hp": "0" * 96, "ewh": "0101".ljust(96, "1")}
NOW_S = START * 900 - 900


@pytest.fixture
def link():
    return SiteLink(SITE, lambda _: [KEY], Numbers(1000))


def hear(link, bench):
    return link.receive(UP.topic, bench.session.report(), bench.now_s())


def talk(link, bench):
    events = []
    for _ in range(4):
        for message in link.outgoing(bench.now_s()):
            bench.session.receive(message.payload)
        bench.wait(3000)
        if report := bench.session.report():
            events += link.receive(UP.topic, report, bench.now_s())
    return events


def test_it_resends_ever_more_slowly_until_the_schedule_has_run_out(link):
    link.send_schedules(START, PLAN)
    sent_s, now_s = [], NOW_S
    while link.outgoing(now_s):
        sent_s.append(now_s - NOW_S)
        now_s = link.next_due_s()
    assert sent_s[:8] == [0, 5, 10, 15, 20, 30, 50, 90] and sent_s[-1] - sent_s[-2] == 900
    assert link.next_due_s() is None and link.resent == len(sent_s) - 1


def test_a_report_acknowledges_and_a_lost_acknowledgement_is_repeated(link):
    bench = settled()
    link.send_schedules(START, PLAN)
    bench.session.receive(link.outgoing(NOW_S)[0].payload)
    bench.session.report()
    bench.wait(5000)
    bench.session.receive(link.outgoing(NOW_S + 5)[0].payload)
    hear(link, bench)
    assert link.next_due_s() is None


def test_a_schedule_that_a_power_cut_took_is_sent_again(link):
    bench = settled()
    link.send_schedules(START, PLAN)
    talk(link, bench)
    bench.power_cut()
    talk(link, bench)
    assert bench.run(4)[1] == "0101"


def test_a_central_that_lost_its_numbers_catches_up():
    bench, link = settled(), SiteLink(SITE, lambda _: [KEY], Numbers())
    link.send_schedules(START, PLAN)
    talk(link, bench)
    assert bench.run(4)[1] == "0101"


def test_no_number_is_used_twice_across_crashes():
    stored, used = [0], []
    for count in (1, 300, 0, 256, 257, 5):
        numbers = Numbers(stored[-1], stored.append)
        used += [numbers.take() for _ in range(count)]
    assert used == sorted(set(used)) and len(stored) < 10


def test_each_intervention_is_told_once_even_if_its_first_report_was_lost(link):
    bench = settled()
    link.send_schedules(START, PLAN)
    talk(link, bench)
    bench.run(10)
    assert hear(link, bench)[0].interventions == (
        Intervention(START + 8, "hp", "max_block"),
        Intervention(START + 9, "hp", "min_release"),
    )
    bench.run(1)
    assert hear(link, bench)[0].interventions == (Intervention(START + 10, "hp", "min_release"),)


def test_bad_reports_are_dropped_and_counted(link):
    bench = settled()
    old = bench.session.report()
    link.receive(UP.topic, old, NOW_S)
    assert link.receive(UP.topic, old, NOW_S) == [Dropped("house", "replayed")]
    bench.session.open(b"next")
    hear(link, bench)
    link.receive(UP.topic, old, NOW_S)
    link.receive(UP.topic, old, NOW_S + 86_400)
    link.receive(UP.topic, Channel(bytes(32), UP.topic).seal(64, UP.open(old)[1]), NOW_S)
    link.receive(UP.topic, UP.seal(64, b"\xff"), NOW_S)
    assert link.receive("unripple/site/stranger/up", old, NOW_S) == [Dropped(None, "other_board")]
    assert link.dropped == {"replayed": 2, "stale": 1, "forged": 1, "malformed": 1, "other_board": 1}
    assert link.peers["house"].report.session == b"next"


def test_only_the_present_connection_s_will_counts(link):
    bench = Workbench()
    old_will = bench.will
    bench.power_cut()
    hear(link, bench)
    assert link.receive(UP.topic, old_will, NOW_S) == []
    assert link.receive(UP.topic, bench.will, NOW_S) == [WentOffline("house")]
    assert not link.peers["house"].online


def test_it_answers_with_the_key_that_the_board_uses_and_ignores_a_revoked_one():
    keys = [bytes(32), KEY]
    bench, link = Workbench(), SiteLink(SITE, lambda _: keys, Numbers())
    talk(link, bench)
    assert bench.controller.clock.slot == bench.slot
    keys.clear()
    link.send_schedules(START, PLAN)
    bench.run(1)
    assert link.outgoing(NOW_S) == [] and hear(link, bench) == [Dropped("house", "forged")]


def test_terms_for_two_devices_in_a_row_both_arrive(link):
    bench, never = settled(), Timetable("0", [])
    link.change_terms("house", {"hp": (Contract(8, 4, 8, 8), never)})
    link.change_terms("house", {"ewh": (Contract(60), never)})
    relays = talk(link, bench)[-1].report.relays
    assert [relay.contract for relay in relays] == [Contract(8, 4, 8, 8), Contract(60)]


def test_a_site_that_boards_cannot_carry_is_refused():
    pump = SITE.devices[0]
    for devices, cause in [
        (tuple(replace(pump, id=str(index)) for index in range(9)), "8 relays at most"),
        ((replace(pump, id="ü" * 33),), "longer than 64 bytes"),
    ]:
        with pytest.raises(InputError, match=cause):
            SiteLink(replace(SITE, devices=devices), lambda _: [KEY], Numbers())
