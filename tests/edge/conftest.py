from contextlib import ExitStack

import pytest

from central.drivers.mqtt.brokers import Mosquitto, find_mosquitto


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def mosquitto(stack):
    """Starts one, with those lines of configuration."""
    if not find_mosquitto():
        pytest.skip("Mosquitto is not installed")
    return lambda *lines: stack.enter_context(Mosquitto(settings=lines or ["allow_anonymous true"]))
