"""A small site, and the command line as its installer types it."""

import json
import shutil

from typer.testing import CliRunner

from central.firmware.build.compiler import INSTALLED
from unripple.cli import build_app

WIFI_PASSWORD = 'ein "Paßwort" 🔥'
SITE = """
name = "Zürich Süd"
timezone = "Europe/Zurich"
rating_kw = 100

[[device]]
id = "hp"
kind = "heat_pump"
house = "Haus 1"
power_kw = 3
max_block_per_day_h = 6
ripple_blocked = ["11:00-12:00"]

[[device]]
id = "ewh"
kind = "water_heater"
house = "Haus 1"
power_kw = 5
max_block_per_day_h = 18

[[device]]
id = "ewh-2"
kind = "water_heater"
house = "Haus 2"
power_kw = 5
"""


def write_site(folder, text=SITE):
    (folder / "site").mkdir(parents=True, exist_ok=True)
    (folder / "site" / "site.toml").write_text(text)
    return folder / "site"


def unripple(*words, **options):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False, **options)


def flash(folder, board, *options, house="Haus 1", wifi="nowhere"):
    """Keys go to `folder`. A stand-in never joins the network `nowhere`, so it then connects to nothing."""
    if not (folder / "site").exists():
        write_site(folder)
    return unripple(
        *("flash", folder / "site", house, "--port", board.port, "--keys", folder / "keys", "--wait", 0),
        *(("--wifi", wifi) if wifi else ()),
        *options,
        env={"UNRIPPLE_WIFI_PASSWORD": WIFI_PASSWORD},
    )


def stored(flash_folder, name="settings.json"):
    return json.loads((flash_folder / name).read_bytes())


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def changed_firmware(folder, path, addition):
    """This release's firmware, with code added to one module."""
    for package in ("edge", "shared"):
        shutil.copytree(INSTALLED / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (folder / path).open("a") as module:
        module.write(f"\n{addition}\n")
    return folder
