from contextlib import ExitStack

import pytest

from benchmarks.firmware import install_rig
from central.drivers.mqtt.brokers import EmbeddedBroker
from central.firmware.build.compiler import build_firmware, emitted_version
from central.firmware.build.trimming import without_central_only
from central.model.errors import InputError
from hil.rig.boards.install import install
from hil.rig.boards.process import BoardProcess
from tests.cable.house import changed_firmware
from tests.edge.cellar import Cellar
from tests.edge.on_micropython import needs_micropython

MARKED = b"""\
class Order:
    # Central only.
    @staticmethod
    def read():
        return 1

# Central only.
def write():
    return 2

def kept():
    return 3
"""


def test_what_only_central_calls_is_left_out_and_the_rest_keeps_its_lines():
    names = {}
    exec(without_central_only(MARKED), names)

    assert "write" not in names
    assert not hasattr(names["Order"], "read")
    assert names["kept"].__code__.co_firstlineno == 11


def test_a_syntax_error_names_its_file_and_line(tmp_path):
    (tmp_path / "edge/update").mkdir(parents=True)
    (tmp_path / "edge/update/entry.py").write_text("LIMIT = 1\ndef broken(:\n")

    with pytest.raises(InputError, match=r"edge/update/entry\.py: .*line 2"):
        build_firmware(emitted_version(), tmp_path)


def a_day(flash, broker, **process):
    with ExitStack() as stack:
        cellar = Cellar(stack, flash, broker.address, **process)
        cellar.power_on()
        cellar.schedule("0" * 30, "0010" * 20)
        pins = cellar.run(100)
        assert cellar.board.resets == 0
        return pins, cellar.report.counters, [vars(relay) for relay in cellar.report.relays]


@needs_micropython
def test_the_built_firmware_does_in_90_kb_what_its_source_does(tmp_path):
    built, source = tmp_path / "built", tmp_path / "source"
    install_rig(built)
    install(source, build_firmware(None))
    with BoardProcess(built, entry="idle.py", paths=[built / "rig"]) as idle:
        rig_kb = idle.step(measure=True).heap_bytes // 1024

    with EmbeddedBroker() as broker:
        day = a_day(built, broker, paths=[built / "rig"], heap_kb=rig_kb + 90)
        assert day == a_day(source, broker, heap_kb=400)
    assert all("0" in relay for relay in day[0])


def test_modules_that_are_linked_may_not_share_a_name(tmp_path):
    source = changed_firmware(tmp_path, "edge/clock.py", "def frame(): pass")
    with pytest.raises(InputError, match=r"edge\.clock and edge\.store .* both define frame"):
        build_firmware(emitted_version(), source)
