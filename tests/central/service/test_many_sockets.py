import json
import os
import resource
from contextlib import ExitStack

import pytest

from central.drivers.modbus.reading import read_power_kw
from central.drivers.mqtt.transport import Transport
from central.model.meter import Meter
from central.model.time import stamp
from central.service.feed import transformer_topic
from central.web.server import serving
from tests.central.drivers.modbus.meters import MeterServer
from tests.central.service.harness import eventually, running


def test_both_connections_return_to_the_broker_with_every_descriptor_below_1024_taken(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with running(tmp_path, boards=False) as world, ExitStack() as stack:
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        resource.setrlimit(resource.RLIMIT_NOFILE, (1024, limits[1]))  # as a shell leaves it
        stack.enter_context(serving(world.service))
        world.broker.stop()
        eventually(
            lambda: world.service.health().checks["broker"] and not world.service._feed._client.socket()
        )
        for _ in range(1100):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        world.broker.start()
        eventually(lambda: world.service.health().ok, 40)
        meter = stack.enter_context(Transport(world.broker.address))
        reading = json.dumps({"time": stamp(world.clock.slot()), "power_kw": 12.5}).encode()

        def is_taken():
            meter.publish(transformer_topic("synthetic"), reading)
            return world.site.status.load_kw == 12.5

        eventually(is_taken, 40)
        assert min(each._client.socket().fileno() for each in (meter, world.service._feed)) >= 1024


@pytest.mark.parametrize("scheme", ["tcp", "rtu", "rtu+tcp"])
def test_a_meter_is_read_with_every_descriptor_below_1024_taken(scheme):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with MeterServer("eastron-sdm630", 12.5, scheme) as server, ExitStack() as stack:
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
        for _ in range(1100):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        assert read_power_kw(Meter(server.url, model="eastron-sdm630")) == 12.5
