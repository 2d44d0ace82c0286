import json
import os
import subprocess
from pathlib import Path

import pytest

from central.devices.site_file import load_site
from central.firmware.board_settings import board_settings
from central.firmware.build.compiler import INSTALLED, Firmware, build_firmware, emitted_version
from central.firmware.flashing.settings import NO_BROKER
from central.firmware.update.requests import chunks_of
from hil.rig.boards.interpreter import find_interpreter
from tests.cable.house import write_site

SCRIPT = Path(__file__).parent / "micropython" / "cut_everywhere.py"


def test_a_cut_at_any_write_of_an_update_leaves_a_whole_board(tmp_path):
    interpreter = find_interpreter()
    if not interpreter.is_micropython:
        pytest.skip("there is no MicroPython here")
    firmwares = {
        "good": build_firmware(emitted_version()),
        "bad": Firmware({"edge/main.py": b"raise ValueError\n" * 200, "edge/link/empty.py": b""}),
        "small": Firmware({"edge/main.py": b"pass\n" * 300}),
    }
    job = {
        name: {"id": firmware.id, "chunks": [chunk.hex() for chunk in chunks_of(firmware)]}
        for name, firmware in firmwares.items()
    }
    job["settings"] = board_settings(
        load_site(write_site(tmp_path)), "Haus 1", b"k" * 32, NO_BROKER, (1, 2), 0
    )
    (tmp_path / "job.json").write_text(json.dumps(job))

    command = [*interpreter.command(heap_kb=3000), SCRIPT, tmp_path / "job.json"]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"MICROPYPATH": str(INSTALLED)},
    )

    assert done.returncode == 0, done.stdout + done.stderr
    print(done.stdout)
    counts = json.loads(done.stdout)
    assert counts["cuts"] == 2 * counts["writes"] > 2 * firmwares["good"].size_bytes / 256
    assert 0 < counts["on_trial"] < counts["cuts"]
