"""Output that appears whole, or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from central.model.errors import InputError


@contextmanager
def whole_file(target: Path | str) -> Iterator[Path]:
    """Yields a path to write to, with the same name. It takes the target's place if the block ends well."""
    if Path(target).is_dir():
        raise InputError(f"{target}: this is a folder; give a file's name")
    if Path(target).exists() and not Path(target).is_file():
        yield Path(target)  # A pipe or a device, such as /dev/stdout, cannot be replaced.
        return
    path = Path(target).resolve()
    with _staging(path.parent, target) as staging:
        yield staging / path.name
        _install(staging / path.name, path)


@contextmanager
def whole_folder(target: Path | str) -> Iterator[Path]:
    """Yields an empty folder to write into. Its files move to the target if the block ends well.

    In a target that exists, they replace files of the same name, and everything else stays.
    Enter it before long work, so that a target that cannot be written is refused at once.
    """
    path = Path(target).resolve()
    if path.exists() and not path.is_dir():
        raise InputError(f"{target}: this is a file; give a folder's name")
    with _staging(path if path.exists() else path.parent, target) as staging:
        yield staging
        if not path.exists():
            staging.rename(path)
            return
        moves = [(new, path / new.relative_to(staging)) for new in sorted(staging.rglob("*"))]
        for new, old in moves:
            if old.exists() and old.is_dir() != new.is_dir():
                raise InputError(f"{old} is in the way of the output; move it, or choose another folder")
        for new, old in moves:
            if new.is_dir():
                old.mkdir(exist_ok=True)
            else:
                _install(new, old)


def _install(new: Path, old: Path) -> None:
    with new.open("r+b") as file:
        os.fsync(file.fileno())
    if old.exists():
        shutil.copymode(old, new)
    new.replace(old)


@contextmanager
def _staging(parent: Path, target: Path | str) -> Iterator[Path]:
    """Yields a scratch folder on the target's file system, so that a move is atomic."""
    staging = parent / f".unripple-{secrets.token_hex(6)}"
    made = [folder for folder in (parent, *parent.parents) if not folder.exists()]
    try:
        staging.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{target}: cannot write there: {error.strerror}") from None
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        for folder in made:
            with suppress(OSError):  # It holds the output.
                folder.rmdir()


def write_private(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")  # mode 0600
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """Flushes a folder to disk. A key that a board already holds must survive this machine's power cut."""
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
