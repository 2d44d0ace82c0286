"""The id of what a bank really holds."""

import os

from shared.firmware import firmware_hash, is_firmware_path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_FOLDER = 0x4000
_PIECE_BYTES = 512


def bank_hash(bank: str, meanwhile: "Callable[[], None]") -> str:
    def pieces_of(path: str) -> "Iterator[bytes]":
        meanwhile()
        with open(bank + "/" + path, "rb") as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece

    return firmware_hash(_modules(bank, ""), pieces_of)


def _modules(bank: str, prefix: str) -> "Iterator[tuple[str, int]]":
    for name in os.listdir((bank + "/" + prefix)[:-1]):
        status = os.stat(bank + "/" + prefix + name)
        if status[0] & _FOLDER:
            yield from _modules(bank, prefix + name + "/")
        elif is_firmware_path(prefix + name):
            yield prefix + name, status[6]
