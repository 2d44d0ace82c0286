"""The first release's loader and compiled firmware, as its `unripple flash` laid them out."""

from pathlib import Path
from zipfile import ZipFile


def install_first_release(flash):
    with ZipFile(Path(__file__).parent / "v1" / "firmware.zip") as files:
        files.extractall(flash)
