import pytest

from central.firmware.build.linking import link
from central.model.errors import InputError
from tests.central.firmware.flashing.test_constants import output_of

UNITS = """
class Meter:
    def __init__(self, reading, scale=1):
        self._reading, self._scale, self._shared = reading, scale, 5

    def total(self, other):
        return self._scaled() + other._shared + sum((lambda other: other)(1) for _ in [self._reading])

    def _scaled(self):
        return self._reading * self._scale
"""
MAIN = """
from edge import units as measures
from edge.units import Meter as Gauge

def run(reading):
    from edge.rare import twice
    print(twice(Gauge(reading, scale=3).total(measures.Meter(0))))
"""


def program(main=MAIN):
    sources = {
        "edge/__init__.py": "",
        "edge/units.py": UNITS,
        "edge/main.py": main,
        "edge/rare.py": "from edge.units import Meter\ndef twice(amount): return 2 * amount, Meter.__name__",
        "edge/update/safe_mode.py": "from edge import units",
        "main.py": "from edge import main\nmain.run(2)",
    }
    return {path: source.encode() for path, source in sources.items()}


def test_a_program_does_the_same_with_fewer_modules_and_names(tmp_path):
    linked = link(program())

    assert output_of(tmp_path / "a", linked) == output_of(tmp_path / "b", program()) == b"(24, 'Meter')\n"
    assert linked.keys() ^ program().keys() == {f"edge/{x}.py" for x in ("base", "core", "main", "units")}
    assert b"class Meter" in linked["edge/base.py"] and b"def run" in linked["edge/core.py"]
    assert b"reading" not in b"".join(linked.values())


@pytest.mark.parametrize(
    ("addition", "cause"), [("import edge.units", "use `from"), ("def sum(): pass", "both define sum")]
)
def test_what_linking_would_change_is_refused(addition, cause):
    with pytest.raises(InputError, match=cause):
        link(program(MAIN + addition))


def test_firmware_that_is_laid_out_as_the_first_release_is_left_alone():
    sources = {path: source for path, source in program().items() if "safe_mode" not in path}
    assert link(sources) == sources
