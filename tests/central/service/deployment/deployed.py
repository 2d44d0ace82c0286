"""Mosquitto, run from the very files that `unripple deploy` writes."""

import socket
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import replace
from queue import Queue

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from central.drivers.mqtt.brokers import find_mosquitto
from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.keys import KeyStore
from central.service.deployment.credentials import read_logins
from central.service.deployment.writer import write_deployment
from tests.central.service.harness import eventually
from tests.central.service.storage.postgres import free_port


class Deployed:
    def __init__(self, folder, sites):
        if not find_mosquitto():
            pytest.skip("Mosquitto is not installed")
        self.keys_dir = folder / "keys"
        self._arguments = (sites, folder / "the broker", ["localhost"], folder / "data", self.keys_dir)
        self._ports = {"port": free_port(), "service_port": free_port(), "listen": "127.0.0.1"}
        self.write()
        self.logins = read_logins(self.keys_dir)
        self.address = BrokerAddress.parse(self.made.board_url.replace("localhost", "127.0.0.1"))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def write(self):
        self.made = write_deployment(*self._arguments, **self._ports)

    def start(self):
        command = [find_mosquitto(), "-c", self.made.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)

        def listens():
            assert self.process.poll() is None, "Mosquitto did not start"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self._ports["service_port"])) == 0

        eventually(listens)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def board_login(self, site, board):
        return KeyStore(site, self.keys_dir).credentials(board).login

    def board_address(self, site, board):
        login = self.board_login(site, board)
        return replace(self.address, user=login.username, password=login.password)

    @contextmanager
    def client(self, login, *filters, client_id=""):
        """With `.answer`, the broker's to the login, and `.heard`, a queue of messages."""
        client, ready = Client(CallbackAPIVersion.VERSION2, client_id), threading.Event()
        client.heard = Queue()
        client.tls_set(str(self.address.ca_file))
        if login:
            client.username_pw_set(login.username, login.password)

        def connected(_client, _data, _flags, reason, _properties):
            client.answer = reason
            client.subscribe(
                [(each, 1) for each in filters]
            ) if filters and not reason.is_failure else ready.set()

        client.on_connect, client.on_subscribe = connected, lambda *_: ready.set()
        client.on_message = lambda _client, _data, message: client.heard.put(message)
        client.connect(self.address.host, self.address.port)
        client.loop_start()
        try:
            assert ready.wait(60)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


def send(client, topic, payload):
    """The broker has handled it when this returns."""
    (sent := client.publish(topic, payload, qos=1)).wait_for_publish(60)
    assert sent.is_published()
