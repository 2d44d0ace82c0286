"""Records in flash. Each is replaced whole or not at all, and carries a version and a checksum."""

import os
from hashlib import sha256

STATE = "state.bin"
TERMS = "terms.bin"
_VERSION = b"\x01"
_CHECK_BYTES = 4
_LONGEST_BYTES = 8192
_PIECE_BYTES = 512


class DamagedError(Exception):
    pass


def frame(body: bytes) -> bytes:
    return _VERSION + body + sha256(_VERSION + body).digest()[:_CHECK_BYTES]


def _digest(paths: "tuple[str, ...]") -> bytes:
    digest = sha256()
    for path in paths:
        try:
            with open(path, "rb") as file:
                while piece := file.read(_PIECE_BYTES):
                    digest.update(piece)
        except OSError:
            pass  # A Pico has no `boot.py`.
    return digest.digest()


class Store:
    """It refuses to write, and so the board to block, once any file in `watched` has changed."""

    def __init__(self, folder: str = "", watched: "tuple[str, ...]" = ()) -> None:
        self._prefix = folder + "/" if folder else ""
        self._watched, self._as_found = watched, _digest(watched)

    def read(self, name: str) -> "bytes | None":
        """Returns the record, or None if there is none."""
        try:
            with open(self._prefix + name, "rb") as file:
                stored = file.read(min(os.stat(self._prefix + name)[6], _LONGEST_BYTES))
        except OSError as error:
            if error.errno == 2:  # ENOENT
                return None
            raise DamagedError
        body = stored[1:-_CHECK_BYTES]
        if stored != frame(body):
            raise DamagedError
        return body

    def write(self, name: str, body: bytes) -> None:
        if _digest(self._watched) != self._as_found:
            raise OSError("the loader is damaged")
        # A cut can leave a new file empty, but littlefs renames atomically.
        path = self._prefix + name
        with open(path + ".new", "wb") as file:
            file.write(frame(body))
        os.rename(path + ".new", path)
