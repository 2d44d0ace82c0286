import shutil
import signal
import subprocess
from contextlib import ExitStack

import pytest

from central.devices.site_file import site_toml
from central.firmware.keys import KeyStore, Login
from central.model.errors import InputError
from central.service.deployment.writer import write_deployment
from central.service.feed import transformer_topic
from shared.wire.topics import ADMIN, ADMIN_REPLY, DOWN, UP, topic
from tests.central.service.deployment.deployed import Deployed, send
from tests.central.service.harness import eventually, small_recording

SITES = ("Süd #1", "+")
BOARDS = [(site, house) for site in SITES for house in ("house-01", "house-02")]


@pytest.fixture
def folders(tmp_path):
    for number, name in enumerate(SITES):
        (tmp_path / f"site {number}%$").mkdir()
        (tmp_path / f"site {number}%$" / "site.toml").write_text(
            site_toml(small_recording(name).site), "utf-8"
        )
    return sorted(tmp_path.glob("site *"))


def heard_until(client, last):
    topics = []
    while (message := client.heard.get(timeout=60)).payload != last:
        topics.append(message.topic)
    return topics


def test_a_board_can_neither_read_nor_write_anothers_topics(tmp_path, folders):
    everything = [topic(*board, leaf) for board in BOARDS for leaf in (DOWN, UP, ADMIN, ADMIN_REPLY)]
    everything += [*map(transformer_topic, SITES), "homeassistant/x"]
    own = BOARDS[0]
    with Deployed(tmp_path, folders) as broker, ExitStack() as stack:
        central = [
            stack.enter_context(broker.client(KeyStore(site, broker.keys_dir).read().central, "#"))
            for site in SITES
        ]
        service = stack.enter_context(broker.client(broker.logins.service, "#"))
        boards = [
            stack.enter_context(broker.client(broker.board_login(*board), "#", "$SYS/#", client_id="same"))
            for board in BOARDS
        ]
        meter = stack.enter_context(broker.client(broker.logins.meters[SITES[0]], "#"))

        for each in everything:
            send(boards[0], each, b"from the board")
            send(meter, each, b"from the meter")
        for board, client in zip(BOARDS, boards, strict=True):
            send(client, topic(*board, UP), b"end" if board[1] == "house-01" else b"")
        assert heard_until(service, b"end") == [topic(*own, UP), transformer_topic(SITES[0])]
        assert heard_until(central[0], b"end") == [topic(*own, UP), topic(*own, ADMIN_REPLY)]
        assert heard_until(central[1], b"end") == []

        for each in everything:
            for sender in central:
                send(sender, each, b"from central")
        for board, client in zip(BOARDS, boards, strict=True):
            send(service, topic(*board, DOWN), b"end")
            assert heard_until(client, b"end") == [topic(*board, DOWN), topic(*board, ADMIN)]
        assert meter.heard.empty()


def test_only_a_valid_login_gets_in_and_a_revoked_board_is_thrown_out(tmp_path, folders):
    with Deployed(tmp_path, folders) as broker:
        login, other = (broker.board_login(*board) for board in BOARDS[:2])
        for wrong in (None, Login(username=login.username, password=other.password)):
            with broker.client(wrong) as client:
                assert client.answer.is_failure
        authority = broker.address.ca_file.read_bytes()
        with broker.client(login) as revoked, broker.client(other) as kept:
            KeyStore(SITES[0], broker.keys_dir).revoke("house-01")
            broker.write()
            broker.process.send_signal(signal.SIGHUP)
            eventually(lambda: revoked.answer.is_failure)
            assert kept.is_connected()
        assert broker.address.ca_file.read_bytes() == authority
    for name in ("broker.key", "passwords", "logins.csv"):
        assert (broker.made.folder / name).stat().st_mode & 0o077 == 0


def test_the_units_hold_no_secret_and_quote_any_path(tmp_path, folders):
    made = write_deployment(
        folders, tmp_path / "out", ["Grid.Example.org."], tmp_path / "data", tmp_path / "keys"
    )
    assert made.board_url.startswith("mqtts://grid.example.org:8883?ca=")
    units = sorted(made.folder.glob("*.service"))
    assert f'"{tmp_path}/site 0%%$$"' in units[1].read_text()
    assert "password" not in units[1].read_text().lower()
    if shutil.which("systemd-analyze"):
        checked = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
        assert "unripple" not in checked.stdout + checked.stderr


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"hosts": ["mqtts://grid:8883"]}, "leave out the scheme"),
        ({"listen": "everywhere\nallow_anonymous true"}, "not an IP address"),
        ({"port": 8884}, "different ports"),
    ],
)
def test_bad_options_write_nothing(tmp_path, folders, wrong, cause):
    options = {"hosts": ["grid"], "data_dir": tmp_path / "data", "keys_dir": tmp_path / "keys"} | wrong
    with pytest.raises(InputError, match=cause):
        write_deployment(folders, tmp_path / "out", **options)
    assert sorted(tmp_path.iterdir()) == folders
