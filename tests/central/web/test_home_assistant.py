import json
from contextlib import closing
from dataclasses import replace

from central.devices.site_file import SITE_FILE, site_toml
from central.drivers.mqtt.transport import Transport
from central.web.home_assistant import HomeAssistant
from tests.central.service.harness import eventually, running


def test_a_device_that_left_while_the_service_was_down_is_removed_once(tmp_path):
    heard = []
    with running(tmp_path, boards=False) as world, Transport(world.broker.address) as listener:
        listener.subscribe(
            "homeassistant/device/+/config", lambda _, payload: heard.append(json.loads(payload))
        )
        listener.wait_until_ready()

        def announced():
            heard.clear()
            with closing(HomeAssistant(world.service)):
                world.clock.seconds += 900
                world.service.settle()
                return eventually(lambda: heard)[0]["components"]

        [key] = [key for key, entity in announced().items() if entity["name"] == "hp-02 blocked"]
        site = world.site.site
        world.stop()
        smaller = replace(site, devices=tuple(device for device in site.devices if device.id != "hp-02"))
        (world.folders[0] / SITE_FILE).write_text(site_toml(smaller))
        world.start()
        assert announced()[key] == {"platform": "binary_sensor"}
        assert key not in announced()
