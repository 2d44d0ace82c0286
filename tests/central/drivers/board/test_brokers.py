import socket
import subprocess
import sys
import time
from queue import SimpleQueue

import pytest

from central.drivers.mqtt.brokers import EmbeddedBroker, Mosquitto, find_mosquitto
from central.drivers.mqtt.transport import BrokerAddress, Transport
from central.firmware.build import umqtt_source
from central.model.errors import InputError

needs_mosquitto = pytest.mark.skipif(not find_mosquitto(), reason="Mosquitto is not installed")


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://127.0.0.1:1999", BrokerAddress("127.0.0.1", 1999)),
        (" localhost ", BrokerAddress("localhost", 1883)),
        ("MQTTS://me:p%40ss@Localhost/", BrokerAddress("localhost", 8883, True, "me", "p@ss")),
        ("mqtt://me@[::1]", BrokerAddress("::1", 1883, False, "me", "from the environment")),
    ],
)
def test_a_url_is_read_and_its_password_never_shown(monkeypatch, url, address):
    monkeypatch.setenv("UNRIPPLE_BROKER_PASSWORD", "from the environment")
    assert BrokerAddress.parse(url) == address
    assert "p@ss" not in f"{address} {address!r}"


@pytest.mark.parametrize(
    "url",
    [
        "",
        "http://me:secret@localhost",
        "mqtt://me:secret@localhost:port",
        "mqtt://me:secret/more@localhost",
        "mqtt://me:secret@localhost?ca=file",
        "mqtts://me:secret@localhost?ca=missing.pem",
        "mqtt://me:secret@a..b",
    ],
)
def test_a_bad_url_is_refused_without_repeating_it(url):
    with pytest.raises(InputError) as refusal:
        BrokerAddress.parse(url)
    assert "secret" not in str(refusal.value)


@needs_mosquitto
def test_the_transport_outlives_a_failing_handler_and_a_broker_restart(caplog):
    inbox, readied = SimpleQueue(), SimpleQueue()
    with Mosquitto() as broker:
        transport = Transport(broker.address, lambda: readied.put(True))
        for site in range(250):
            transport.subscribe(f"sites/{site}/+", lambda _, payload: inbox.put(1 / len(payload)))
        with transport:
            for _ in range(2):
                readied.get(timeout=60)
                transport.publish("sites/0/a", b"")
                transport.publish("sites/249/a", b"ab")
                assert inbox.get(timeout=60) == 0.5
                broker.stop()
                broker.start()
    assert "could not be handled" in caplog.text and "the connection was lost" in caplog.text


@needs_mosquitto
def test_a_refused_login_and_a_missing_broker_are_named():
    with Mosquitto(settings=["allow_anonymous false"]) as broker:
        with Transport(broker.address) as transport, pytest.raises(InputError, match="Not authorized"):
            transport.wait_until_ready()
        broker.stop()
        with Transport(broker.address) as transport, pytest.raises(InputError, match="Connection refused"):
            transport.wait_until_ready()


def test_a_port_that_is_taken_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="cannot listen"):
        EmbeddedBroker(taken.getsockname()[1]).__enter__()


@pytest.mark.parametrize("kind", ["EmbeddedBroker", pytest.param("Mosquitto", marks=needs_mosquitto)])
def test_a_broker_ends_when_its_owner_is_killed(kind):
    program = (
        f"from central.drivers.mqtt.brokers import *\nwith {kind}() as b: print(b.address.port); input()"
    )
    with subprocess.Popen([sys.executable, "-uc", program], stdin=-1, stdout=-1) as owner:
        port = int(owner.stdout.readline())
        owner.kill()
    with pytest.raises(ConnectionError):
        for _ in range(600):
            socket.create_connection(("127.0.0.1", port)).close()
            time.sleep(0.1)


def test_an_umqtt_archive_with_another_hash_is_refused():
    with pytest.raises(InputError, match="wrong SHA-256"):
        umqtt_source.module_in(b"something else")


def test_with_no_index_the_message_says_how_to_supply_umqtt(monkeypatch, tmp_path):
    monkeypatch.delenv(umqtt_source.OVERRIDE, raising=False)
    monkeypatch.setattr(umqtt_source, "user_cache_path", lambda _: tmp_path)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    with pytest.raises(InputError, match="UNRIPPLE_UMQTT"):
        umqtt_source.umqtt_folder()
    assert not list(tmp_path.rglob("*.py"))
