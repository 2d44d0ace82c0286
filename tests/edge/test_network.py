"""TLS, logins, names and stalls, against servers on loopback that the tests start."""

import socket
import subprocess
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from central.drivers.mqtt.transport import BrokerAddress
from edge.state import State
from edge.store import STATE, Store
from hil.rig.boards.flash import relay_commands
from shared.wire import topics
from tests.edge.cellar import DOWN_TOPIC, HOUSE, SITE, Cellar
from tests.edge.micropython.workbench import START
from tests.edge.on_micropython import needs_micropython, run_script

pytestmark = needs_micropython


def certify(folder, name, host="localhost"):
    """A CA, and a server's certificate from it. It returns the CA's file and Mosquitto's lines."""
    now, pem = datetime.now(UTC), serialization.Encoding.PEM
    ca_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))

    def certificate(subject, holder, extension):
        subject, issuer = (x509.Name.from_rfc4514_string(f"CN={each}") for each in (subject, name))
        builder = x509.CertificateBuilder(
            issuer, subject, holder.public_key(), 1, now - timedelta(1), now + timedelta(1)
        )
        return builder.add_extension(extension, False).sign(ca_key, hashes.SHA256()).public_bytes(pem)

    files = {
        "ca": certificate(name, ca_key, x509.BasicConstraints(True, None)),
        "cert": certificate(host, key, x509.SubjectAlternativeName([x509.DNSName(host)])),
        "key": key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
    }
    for kind, content in files.items():
        (folder / f"{name}.{kind}").write_bytes(content)
    return folder / f"{name}.ca", [f"{kind}file {folder}/{name}.{kind}" for kind in ("cert", "key")]


def run_patched(flash, module, assignment):
    """From its source, since the build fixes the constants."""
    (flash / "patched.py").write_text(
        f"import main, edge.main, edge.settings_file, {module}\n{module}.{assignment}\n"
        "edge.main.run(main.Boot(), edge.settings_file.load(), None)\n"
    )


def test_it_works_over_tls_with_a_login_confined_to_its_own_topics(stack, tmp_path, mosquitto):
    ca_file, lines = certify(tmp_path, "ours")
    user, passwords, rules = topics.client_id(SITE.name, HOUSE), tmp_path / "passwords", tmp_path / "rules"
    passwords.write_text(f"central:one\n{user}:zwölf\n", encoding="utf-8")
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True)
    up_topic = topics.topic(SITE.name, HOUSE, topics.UP)
    rules.write_text(
        f"user central\ntopic unripple/#\nuser {user}\ntopic read {DOWN_TOPIC}\ntopic write {up_topic}\n"
    )
    broker = mosquitto(*lines, f"password_file {passwords}", f"acl_file {rules}")
    address = BrokerAddress("localhost", broker.address.port, True, "central", "one", ca_file)
    own = replace(address, user=user, password="zwölf")
    cellar = Cellar(stack, tmp_path / "flash", address, board_address=own)
    status = cellar.power_on()
    assert status.connected and status.date[:3] == [2025, 1, 5]
    cellar.schedule(heater="0101")
    assert cellar.run(4)[1] == "0101"
    assert cellar.publish(bytes(40_000)).connected


def test_tls_connects_after_2038(stack, tmp_path, mosquitto):
    ca_file, lines = certify(tmp_path, "ours")
    port, slot = mosquitto(*lines, "allow_anonymous true").address.port, 2**31 // 900 + 96
    cellar = Cellar(stack, tmp_path / "flash", BrokerAddress("localhost", port, True, ca_file=ca_file), slot)
    status = cellar.power_on()
    assert status.connected and status.date[:3] == [2038, 1, 20]


def test_it_turns_nagle_s_algorithm_off_by_a_pico_s_number_for_it():
    assert run_script("chip", "socket_options") == [[6, 64, 1]]


@pytest.mark.parametrize("wrong", ["authority", "host"])
def test_it_refuses_a_broker_that_it_cannot_verify(stack, tmp_path, mosquitto, wrong):
    ours, lines = certify(tmp_path, "ours", host="other.test" if wrong == "host" else "localhost")
    if wrong == "authority":
        _, lines = certify(tmp_path, "theirs")
    address = BrokerAddress(
        "localhost", mosquitto(*lines, "allow_anonymous true").address.port, True, ca_file=ours
    )
    cellar = Cellar(stack, tmp_path / "flash", mosquitto().address, board_address=address)
    status = cellar.power_on(ntp_unix_s=1_900_000_000)
    assert not status.connected and "certificate" in status.console[-1].lower()
    status = cellar.wait(5)
    assert not status.connected and status.date[0] == 2030  # In case it was only the date.


def test_it_looks_its_broker_up_and_keeps_the_address_when_the_name_server_fails(stack, tmp_path, mosquitto):
    name_server = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    name_server.bind(("127.0.0.1", 0))
    name_server.settimeout(60)
    address = mosquitto().address
    cellar = Cellar(
        stack, tmp_path, address, board_address=replace(address, host="mqtt.test"), entry="patched.py"
    )
    port = name_server.getsockname()[1]
    run_patched(tmp_path, "edge.link.dns", f"PORT = {port}")
    cellar.board.power_on(name_server="127.0.0.1")
    query, asker = name_server.recvfrom(512)
    assert query[12:] == b"\4mqtt\4test\0\0\1\0\1"
    record = b"\xc0\x0c\0\1\0\1\0\0\0\x3c\0\4\x7f\0\0\1"
    name_server.sendto(query[:2] + b"\x81\x80\0\1\0\1\0\0\0\0" + query[12:] + record, asker)
    assert cellar.board.collect().connected
    assert not cellar.wait(1, cut=True).connected
    cellar.board.order(pass_ms=10_000, cut=False)
    query, asker = name_server.recvfrom(512)
    name_server.sendto(query[:2] + b"\x81\x82" + query[4:], asker)
    assert cellar.board.collect().connected


@pytest.mark.parametrize("stall", ["before CONNACK", "in a packet"])
def test_a_stalled_broker_neither_delays_a_slot_nor_trips_the_watchdog(stack, tmp_path, mosquitto, stall):
    broker = mosquitto()
    cellar = Cellar(stack, tmp_path, broker.address, early_s=600, speed=1)
    cellar.power_on()
    cellar.schedule(heater="0")
    broker.stop()
    server = stack.enter_context(socket.create_server(("127.0.0.1", broker.address.port)))
    server.settimeout(60)
    while cellar.board.status.connected:
        cellar.board.step()
    # Its clock is real. This takes it to six seconds before the slot, and it reconnects at once.
    elapsed_s = time.time() - (tmp_path / STATE).stat().st_mtime
    cellar.board.order(pass_ms=int((594 - elapsed_s) * 1000))
    line = stack.enter_context(server.accept()[0])
    line.recv(4096)
    if stall == "in a packet":
        line.sendall(b"\x20\2\0\0\x30\x7f\0\1x")
    while State.read(Store(str(tmp_path)).read(STATE)).until_slot <= START:
        time.sleep(0.05)
    line.settimeout(0.1)
    with pytest.raises(TimeoutError):  # The board has switched, and is still waiting.
        while line.recv(4096):
            pass
    line.close()
    status = cellar.board.collect()
    assert relay_commands(status, 2) == "10" and cellar.board.resets == 0 and status.longest_unfed_ms < 5000


def test_it_gives_up_a_broker_that_has_gone_silent(stack, tmp_path, mosquitto):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(60)
    silent = BrokerAddress("127.0.0.1", server.getsockname()[1])
    cellar = Cellar(stack, tmp_path, mosquitto().address, speed=1, board_address=silent, entry="patched.py")
    run_patched(tmp_path, "edge.link.client", "EXCHANGE_MS = 300")
    cellar.board.power_on()
    line = stack.enter_context(server.accept()[0])
    line.sendall(b"\x20\2\0\0\x90\3\0\1\0\x90\3\0\2\0")
    assert cellar.board.collect().connected
    status = cellar.wait(61)
    assert not status.connected and "ETIMEDOUT" in status.console[-1].replace("110", "ETIMEDOUT")
