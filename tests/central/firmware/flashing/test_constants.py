import json
import subprocess
import sys

import pytest

from central.firmware.build.compiler import INSTALLED
from central.firmware.build.trimming import inline_constants
from hil.rig.boards.interpreter import find_interpreter
from tests.edge.micropython.story import play
from tests.edge.on_micropython import needs_micropython

LIMITS = """\
DAY = 96
WEEK = (
    7 * DAY
)  # Slots.
_SIGN = "ü'"
TABLE = (DAY, WEEK, _SIGN)
print("loaded")
"""


def write(folder, sources):
    for path, source in sources.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(source)


def program(main):
    return {"lib/__init__.py": b"", "lib/limits.py": LIMITS.encode(), "main.py": main.encode()}


def output_of(folder, sources):
    write(folder, sources)
    return subprocess.run(
        [sys.executable, "-BS", "main.py"], cwd=folder, capture_output=True, check=True
    ).stdout


@pytest.mark.parametrize(
    ("main", "is_inlined"),
    [
        ("from lib.limits import WEEK\nprint('é', WEEK, -WEEK ** 2, WEEK.real)", True),
        ("from lib.limits import (\n    TABLE,\n    WEEK,\n)\nprint(TABLE, WEEK)", True),
        ("from lib import limits as wire\nLESS = 1 - wire.WEEK\nprint(LESS ** 2, wire.TABLE)", True),
        ("from lib.limits import WEEK as SPAN\nprint(SPAN)", False),
        ("from lib.limits import *\nprint(WEEK)", False),
        ("import lib.limits\nprint(lib.limits.WEEK)", False),
        ("from lib import limits\nprint(getattr(limits, 'WEEK'))", False),
        ("from lib import limits\nlimits.WEEK = 5\nprint(limits.WEEK)", False),
        ("from lib import limits\nother = limits\nprint(other.WEEK)", False),
        ("from lib.limits import WEEK\nprint((lambda WEEK: WEEK)(1), WEEK)", False),
        ("from lib.limits import WEEK\nWEEK += 1\nprint(WEEK)", False),
        ("from lib.limits import WEEK\nprint(f'{WEEK=}')", False),
        ("def late():\n    from lib.limits import WEEK\n    return WEEK\nprint(late())", False),
    ],
)
def test_a_program_does_the_same_on_the_same_lines(tmp_path, main, is_inlined):
    sources = program(main)
    inlined = inline_constants(sources)

    assert output_of(tmp_path / "after", inlined) == output_of(tmp_path / "before", sources)
    assert (b"WEEK" not in b"".join(inlined.values())) == is_inlined
    assert [text.count(b"\n") for text in inlined.values()] == [
        text.count(b"\n") for text in sources.values()
    ]


def test_a_module_of_nothing_but_constants_is_no_longer_loaded():
    sources = {"units.py": b'"""Units."""\nDAY = 96\n', "main.py": b"from units import DAY\nprint(DAY)\n"}

    assert inline_constants(sources)["main.py"] == b"pass\nprint((96))\n"


@pytest.mark.parametrize("main", ["def broken(:", "LOOP = LOOP + 1"])
def test_a_faulty_program_is_left_as_it_is(main):
    assert inline_constants(program(main)) == program(main)


@needs_micropython
def test_the_controller_does_and_says_the_same(tmp_path):
    story = [
        *(["schedule", "0" * 40, "01" * 40, 1], ["run", 50], ["power_cut", 3], ["tell_time", 0], ["run", 9]),
        *(["opt_out", 5], ["terms", [8, 4, 4, 12], [31, 90, 10]], ["terms", [40, 1, 9, 1], [31, 90, 10]]),
        *(["raw", "01" * 30], ["signed", 1, "ff"], ["signed", 9, ""], ["tell_time", 70_000], ["run", 200]),
    ]
    paths = [
        path
        for name in ("edge", "shared", "tests/edge/micropython")
        for path in (INSTALLED / name).rglob("*.py")
    ]
    write(
        tmp_path,
        inline_constants({path.relative_to(INSTALLED).as_posix(): path.read_bytes() for path in paths}),
    )

    done = subprocess.run(
        [*find_interpreter().command(1000), "-m", "tests.edge.micropython.story"],
        input=json.dumps(story).encode() + b"\n",
        cwd=tmp_path,
        capture_output=True,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout) == json.loads(json.dumps(play(story)))
