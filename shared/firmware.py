"""What a firmware is made of, and what shows that it and its settings are whole."""

from binascii import hexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

MAX_FILES = 128
_PATH_CHARACTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"


def firmware_hash(sizes: "Iterable[tuple[str, int]]", pieces_of: "Callable[[str], Iterable[bytes]]") -> str:
    """Returns a firmware's id: SHA-256 over each file's path, size and content, in the order of the paths."""
    digest = sha256()
    for path, size in sorted(sizes):
        digest.update(("%s\n%d\n" % (path, size)).encode())
        for piece in pieces_of(path):
            digest.update(piece)
    return hexlify(digest.digest()).decode()


def relay_checksum(*values: int) -> int:
    """Returns a checksum of a relay's pin, level, contract and ceiling.

    One changed digit could turn releases into blocks.
    """
    total = 0
    for value in values:
        total = (total * 257 + value) % 999_983
    return total


def is_firmware_path(path: str) -> bool:
    """Returns whether it is a module within a bank: nothing else on a board can be written by an update."""
    stem, _, suffix = path.rpartition(".")
    names = stem.split("/")
    plain = all(name and all(letter in _PATH_CHARACTERS for letter in name) for name in names)
    return plain and suffix in ("py", "mpy") and len(path) <= 63
