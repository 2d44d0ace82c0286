"""A firmware on its way into the spare bank. Until the loader is told, a cut loses only the download."""

import os

from edge.update.bank import bank_hash
from shared.firmware import is_firmware_path
from shared.wire.envelope import REFUSED, DroppedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.loader import Boot


class Download:
    def __init__(self, boot: "Boot", firmware_id: str) -> None:
        self.id = firmware_id
        self.chunks = 0
        self._boot = boot
        self._bank = boot.clear_spare()
        self._folders: set[str] = set()

    def append(self, path: str, content: bytes) -> None:
        if not is_firmware_path(path):
            raise DroppedError(REFUSED)
        folder = self._bank
        for name in path.split("/")[:-1]:
            folder += "/" + name
            if folder not in self._folders:
                os.mkdir(folder)
                self._folders.add(folder)
        with open(self._bank + "/" + path, "ab") as file:
            file.write(content)
        self.chunks += 1

    def activate(self) -> bool:
        """Put it on trial from the next start, if what the flash holds is what was signed."""
        if bank_hash(self._bank, self._boot.feed) != self.id:
            return False
        self._boot.begin_trial(self._bank, self.id)
        return True
