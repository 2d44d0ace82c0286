"""The firmware's files, compiled for one board's MicroPython."""

import logging
import re
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from central.firmware.build.linking import link
from central.firmware.build.trimming import inline_constants, module_name, without_central_only
from central.model.errors import InputError
from shared.firmware import MAX_FILES, firmware_hash, is_firmware_path

INSTALLED = Path(__file__).parents[3]
LOADER = "edge/loader.py"
_PACKAGES = ("edge", "shared")
_ENTRY = "edge/update/entry.py"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Firmware:
    files: dict[str, bytes]
    """By path, in the order in which they are sent."""
    signature: bytes = b""
    """Its owner's, if it has one."""

    @property
    def id(self) -> str:
        sizes = [(path, len(content)) for path, content in self.files.items()]
        return firmware_hash(sizes, lambda path: [self.files[path]])

    @property
    def size_bytes(self) -> int:
        return sum(map(len, self.files.values()))


def build_firmware(mpy_version: int | None, root: Path = INSTALLED) -> Firmware:
    """Returns the firmware for a board.

    `mpy_version` is the low byte of a board's `sys.implementation._mpy`. None gives source.
    """
    if not (root / _ENTRY).is_file():
        raise InputError(f"{root}: this is no firmware folder: it holds no {_ENTRY}")
    paths = sorted(
        path.relative_to(root).as_posix() for name in _PACKAGES for path in (root / name).rglob("*.py")
    )
    if len(paths) > MAX_FILES:
        raise InputError(f"{root}: a firmware has at most {MAX_FILES} files")
    if odd := [path for path in paths if not is_firmware_path(path)]:
        raise InputError(
            f"{root / odd[0]}: a board takes only short names of letters, digits and underscores"
        )
    if mpy_version is not None and not can_compile_for(mpy_version):
        emits = f"emits .mpy version {emitted_version()}" if emitted_version() else "does not run here"
        log.warning(
            "mpy-cross %s, and the board loads version %s: it gets source code, which needs more memory",
            emits,
            mpy_version,
        )
    sources = {path: without_central_only((root / path).read_bytes()) for path in paths if path != LOADER}
    sources = inline_constants(sources)
    if can_compile_for(mpy_version):  # A board has no room to compile so large a module itself.
        sources = link(sources)
    return Firmware(dict(module_for(mpy_version, *module, is_lean=True) for module in sources.items()))


def build_loader() -> bytes:
    """Returns the loader as source, which a later MicroPython can still run."""
    return inline_constants({LOADER: (INSTALLED / LOADER).read_bytes()})[LOADER]


def module_for(mpy_version: int | None, path: str, source: bytes, is_lean: bool = False) -> tuple[str, bytes]:
    """Returns a module's path and content on a board. A lean one has no line numbers and no assertions."""
    if not can_compile_for(mpy_version):
        return path, source
    return path.removesuffix(".py") + ".mpy", _compile(path, source, is_lean)


def can_compile_for(mpy_version: int | None) -> bool:
    """Returns whether mpy-cross suits that board.

    Plain bytecode loads whatever the sub-version. Version 6 is MicroPython 1.19 and later.
    """
    return mpy_version is not None and mpy_version == emitted_version()


@cache
def emitted_version() -> int | None:
    try:
        found = re.search(r"emitting mpy v(\d+)", _mpy_cross("--version")[1])
    except (OSError, ImportError, SystemExit):  # The package exits where it has no program for this machine.
        return None
    return int(found[1]) if found else None


@cache
def _compile(path: str, source: bytes, is_lean: bool) -> bytes:
    with TemporaryDirectory() as scratch:
        text, compiled = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        text.write_bytes(source)
        # Tracebacks name the module, not its file: a board holds that name anyway.
        status, output = _mpy_cross(
            "-O3" if is_lean else "-O0", "-s", module_name(path), "-o", str(compiled), str(text)
        )
        if status:
            cause = " ".join(output.replace(str(text), path).split("\n")[1:]).strip()
            raise InputError(f"{path}: mpy-cross cannot compile it: {cause}")
        return compiled.read_bytes()


def _mpy_cross(*arguments: str) -> tuple[int, str]:
    import mpy_cross

    process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")
    output, _ = process.communicate()
    return process.returncode, output
