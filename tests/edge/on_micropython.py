"""Runs a script of tests/edge/micropython on the real interpreter."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from central.firmware.build.umqtt_source import umqtt_folder
from hil.rig.boards.interpreter import find_interpreter

ROOT = Path(__file__).parents[2]
needs_micropython = pytest.mark.skipif(
    not find_interpreter().is_micropython, reason="no MicroPython was found"
)


def run_script(name, *arguments, given=None, heap_kb=200):
    """What it prints, as JSON."""
    script = Path(__file__).parent / "micropython" / f"{name}.py"
    done = subprocess.run(
        [*find_interpreter().command(heap_kb), script, *map(str, arguments)],
        input=json.dumps(given) + "\n",
        env=os.environ | {"MICROPYPATH": f"{ROOT}:{umqtt_folder()}:.frozen"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)
