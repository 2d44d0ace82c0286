import itertools
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from central.control.memory import Change, Piece
from central.control.plans import CONTROL_FROM
from central.model.plan import MadePlan, Plan
from central.service.storage.credentials import Credentials
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.site_store import PLAN_DAYS, ClaimLostError, SiteStore

DAY = 96
NOW = 20_000 * DAY
NAMES = map(str, itertools.count())


@pytest.fixture
def store(engine):
    store, seat = SiteStore.open(engine, "a"), take_instance_lock(engine)
    assert store.claim(seat)
    yield store
    seat.leave()


values = st.lists(st.sampled_from([np.nan, 0.0, -2.5, 7.0]), max_size=200)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 200), values, st.booleans()), max_size=6),
    st.integers(0, 400),
)
def test_a_series_reads_back_as_it_was_written(store, writes, start):
    row = next(NAMES)
    every = {name: np.full(400, np.nan) for name in (row, f"{row}/a", f"{row}/b/\n")}
    for which, first, new, overwrite in writes:
        name, expected = list(every.items())[which]
        pieces = [Piece(name, NOW + first, new)]
        store.save(Change(series=pieces) if overwrite else Change(gap_fillers=pieces))
        for at, value in enumerate(new, first):
            if not np.isnan(value) and (overwrite or np.isnan(expected[at])):
                expected[at] = value
    for name, expected in every.items():
        np.testing.assert_array_equal(store.series(NOW + start, NOW + 400, [name])[name], expected[start:])


def test_a_change_is_stored_whole_or_not_at_all(store):
    with pytest.raises(Exception, match=r"(?i)null"):
        store.save(Change(series=[Piece("x", NOW, 1)], states={"n": 1}, events=[{"at": None}]))
    assert store.states() == {}
    assert np.isnan(store.series(NOW, NOW + 1, ["x"])["x"]).all()


def test_one_instance_holds_a_site_and_its_successor_shuts_it_out(engine):
    first, second = take_instance_lock(engine), take_instance_lock(engine)
    old, new = SiteStore.open(engine, "a"), SiteStore.open(engine, "a")
    assert old.claim(first)
    assert not new.claim(second)
    assert SiteStore.open(engine, "b").claim(second)
    with pytest.raises(ClaimLostError):
        new.save(Change(states={"n": 1}))

    first.leave()
    _claim_soon(new, second)
    with pytest.raises(ClaimLostError):
        old.save(Change(states={"n": 2}))
    assert new.states() == {}
    second.leave()


def test_an_instance_in_a_dead_ones_seat_does_not_hold_its_sites(engine):
    dead = take_instance_lock(engine)
    assert SiteStore.open(engine, "a").claim(dead)
    watcher = take_instance_lock(engine)
    dead.leave()
    while watcher.is_taken(dead.number):
        time.sleep(0.01)
    stranger = take_instance_lock(engine)
    assert stranger.number == dead.number
    assert SiteStore.open(engine, "a").claim(watcher)
    stranger.leave()
    watcher.leave()


HOLDER = """
import sys
from central.service.storage.database import open_database
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.site_store import SiteStore
engine = open_database(*sys.argv[1:])
seat = take_instance_lock(engine)
print(SiteStore.open(engine, "a").claim(seat), flush=True)
input()
"""


def test_a_killed_instances_site_is_free_at_once(tmp_path, engine, database_url):
    command = [sys.executable, "-c", HOLDER, tmp_path / "data", database_url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"True\n"
        store, seat = SiteStore.open(engine, "a"), take_instance_lock(engine)
        assert not store.claim(seat)
        holder.kill()
    _claim_soon(store, seat)
    seat.leave()


def test_retention_deletes_the_old_but_spares_the_baseline(store):
    ages = {"before the control": 100, "old": 40, "recent": PLAN_DAYS + 1, "new": 1}
    for label, days in ages.items():
        slot = NOW - days * DAY
        store.save(
            Change(
                series=[Piece("transformer_kw", slot, days), Piece("house_kw/h", slot, days)],
                states={CONTROL_FROM: NOW - 50 * DAY},
                plan=MadePlan(Plan(slot, label, {}), 0, 0),
                interventions={(slot, label): "max_block"},
                events=[{"at": slot * 900, "kind": "k", "text": label}],
            )
        )
    store.prune(NOW, retention_days=30)
    left = store.series(NOW - 200 * DAY, NOW, ["transformer_kw", "house_kw/h"])
    assert {name: kw[np.isfinite(kw)].tolist() for name, kw in left.items()} == {
        "transformer_kw": [100, 15, 1],
        "house_kw/h": [15, 1],
    }
    assert [made.plan.scheme for made in store.plans(NOW, 10)] == ["new"]
    assert [row.device for row in store.interventions(0, NOW)] == ["new", "recent"]
    assert [row.text for row in store.events(10)] == ["new", "recent"]


def test_a_new_secret_ends_the_old_and_none_is_stored(engine):
    credentials = Credentials(engine)
    old, new = (credentials.issue("household", "house-01", "a") for _ in range(2))
    other = credentials.issue("household", "house-01", "b")
    assert credentials.check(old) is None
    assert (credentials.check(new).site, credentials.check(other).site) == ("a", "b")
    with engine.connect() as connection:
        assert new not in str(connection.exec_driver_sql("SELECT * FROM credentials").all())
    assert credentials.revoke("household", "house-01", "a")
    assert [each.site for each in credentials.issued("household")] == ["b"]


def _claim_soon(store, seat):
    """PostgreSQL frees a lock when it notices that the connection has ended."""
    deadline = time.monotonic() + 30
    while not store.claim(seat):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_first_slot_is_that_of_the_sites_own_earliest_day(store, engine):
    assert store.first_slot() is None
    store.save(Change([Piece("a", NOW + 5, 1.0), Piece("b/c", NOW - 3 * DAY + 5, 1.0)]))
    assert (store.first_slot(), SiteStore.open(engine, "other").first_slot()) == (NOW - 3 * DAY, None)
