import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.firmware.keys import KeyStore, Login, plain_name
from central.model.errors import InputError


@pytest.fixture
def store(tmp_path):
    return KeyStore("Zürich Süd", tmp_path / "keys")


def beside(store):
    return KeyStore(store.site_name, store.path.parent)


def test_flashing_and_serving_agree_in_either_order(store):
    flashed = store.provision("a")
    served = beside(store).ensure(["a", "b"])
    assert served.boards["a"] == flashed
    assert store.provision("b") == served.boards["b"]
    assert served.boards["b"].key != flashed.key


def test_only_the_owner_can_read_it(store):
    store.provision("a")
    assert [path.name for path in store.path.parent.iterdir() if path.stat().st_mode & 0o077] == []
    assert store.path.parent.stat().st_mode & 0o077 == 0


def test_a_reader_notices_a_change_and_nothing_else(store):
    assert store.read() is None
    store.provision("a")
    before = store.read()
    beside(store).provision("a")
    assert store.read() is before
    beside(store).provision("b")
    assert set(store.read().boards) == {"a", "b"}


def test_writers_side_by_side_lose_nothing(store):
    names = [f"house-{number}" for number in range(12)]
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda name: beside(store).provision(name), names))
    assert store.read().boards == dict(zip(names, made, strict=True))


def test_a_rotation_accepts_both_keys_until_the_board_uses_the_new_one(store):
    old = store.provision("a")
    rotating = store.begin_rotation("a")
    assert rotating.accepted_keys == (old.key, rotating.next_key)
    assert store.begin_rotation("a") == rotating
    store.confirm_rotation("a", old.key)
    assert store.credentials("a") == rotating
    store.confirm_rotation("a", rotating.next_key)
    assert store.credentials("a").accepted_keys == (rotating.next_key,)
    assert store.credentials("a").login == old.login


def test_a_revoked_board_stays_out_until_it_is_flashed(store):
    old = store.provision("a")
    store.revoke("a")
    assert old.key.hex() not in store.path.read_text()
    assert store.ensure(["a"]).boards == {}
    with pytest.raises(InputError, match="was revoked"):
        store.begin_rotation("a")
    new = store.provision("a")
    assert new.key != old.key and new.login.password != old.login.password
    assert store.read().revoked == ()


def test_no_secret_shows_in_a_repr(store):
    store.provision("a")
    board = store.begin_rotation("a")
    shown = repr(store.read())
    assert not any(
        secret in shown for secret in (repr(board.key), repr(board.next_key), board.login.password)
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: re.sub(r'("key": ")..', r"\1", text), "damaged: boards: a: key"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "newer unripple"),
        (lambda text: json.dumps(json.loads(text) | {"site": "Bern"}), "keys of site 'Bern'"),
    ],
)
def test_a_bad_file_is_named_and_left_alone(store, damage, message):
    key = store.provision("a").key
    store.path.write_text(damaged := damage(store.path.read_text()))
    with pytest.raises(InputError, match=message) as raised:
        store.provision("b")
    assert key.hex()[10:30] not in str(raised.value)
    assert store.path.read_text() == damaged


def test_the_folder_comes_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("UNRIPPLE_KEYS", str(tmp_path))
    assert KeyStore("a").path.parent == tmp_path


@given(st.text(max_size=64), st.text(max_size=64))
def test_any_names_make_a_plain_login(site, board):
    assert Login.new(site, board).username != plain_name(site, board + "!")
