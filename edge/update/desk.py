"""Checks the operator's requests, and carries them out. It is the `admin` of `edge.main.run`."""

import json
import os
import sys
from binascii import hexlify

from edge import settings as settings_file
from edge.ticks import Stopwatch
from edge.update.download import Download
from shared import admin
from shared.commands import RELEASE
from shared.wire import envelope, topics
from shared.wire.envelope import KEY_BYTES, Channel, DroppedError
from shared.wire.fields import Reader, require
from shared.wire.orders import Terms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.controller import Controller
    from edge.loader import Boot

CHALLENGE_MS = 10 * 60_000
_ANSWER_LEAVES_MS = 1000
_LONGEST_DELAY_MS = 2 * 3_600_000


class AdminHandler:
    """Until a controller is attached, as in safe mode, it takes everything but terms."""

    def __init__(self, boot: "Boot") -> None:
        self._boot = boot
        self._controller: Controller | None = None
        self._download: Download | None = None
        self._stopwatch = Stopwatch()
        self._restart_due_ms: int | None = None  # For how long one has been due.
        self._is_healthy = self._heard_operator = False
        self._renew_challenge()

    def attach(self, controller: "Controller") -> None:
        self._controller = controller
        self.use(controller.settings)

    def use(self, settings: settings_file.Settings) -> None:
        self._key = settings.key
        self._requests = Channel(settings.key, topics.topic(settings.site, settings.board, topics.ADMIN))
        self._answers = Channel(settings.key, topics.topic(settings.site, settings.board, topics.ADMIN_REPLY))

    def healthy(self) -> None:
        self._is_healthy = True

    def tick(self) -> None:
        self._boot.feed()
        # Firmware that could not be updated in its turn is not kept, however well it switches.
        if self._is_healthy and self._heard_operator:
            self._heard_operator = False
            self._boot.confirm()
        elapsed_ms = self._stopwatch.lap_ms()
        self._challenge_ms += elapsed_ms
        if self._challenge_ms > CHALLENGE_MS:
            self._renew_challenge()
        if self._restart_due_ms is not None:
            self._restart_due_ms += elapsed_ms
            earliest_ms = _LONGEST_DELAY_MS if self._owes_a_block() else _ANSWER_LEAVES_MS
            if self._restart_due_ms >= earliest_ms:
                self._boot.restart()

    def handle(self, message: bytes) -> "bytes | None":
        answer = admin.Answer()
        try:
            kind, body = self._requests.open(message)
            answer.nonce, challenge, details = admin.read_request(body)
            if challenge == self._challenge:
                self._heard_operator = True
                self._renew_challenge()
                answer.outcome = self._obey(kind, details)
            elif kind != admin.STATUS:
                self._count(envelope.REPLAYED)
                answer.outcome = admin.EXPIRED
        except DroppedError as error:
            self._count(error.args[0])
            if error.args[0] != envelope.REFUSED:
                return None
            answer.outcome = admin.REFUSED
        except OSError:
            self._download, answer.outcome = None, admin.FLASH_FAILED
        return self._answers.seal(admin.ANSWER, self._with_status(answer).body())

    def _obey(self, kind: int, details: bytes) -> int:
        if kind == admin.STATUS:
            return admin.DONE
        if kind == admin.KEY:
            fields = Reader(details)
            return self._change_key(fields.blob(), fields.blob())
        if kind == admin.TERMS and self._controller:
            self._controller.change_terms(Terms.read(details).devices)
            return admin.DONE
        if kind not in (admin.BEGIN, admin.CHUNK, admin.ACTIVATE):
            return admin.UNSUPPORTED
        if self._boot.mode == "trial" or self._restart_due_ms is not None:
            return admin.OUT_OF_TURN
        if kind == admin.BEGIN:
            firmware_id, self._download = Reader(details).text(), None
            self._download = Download(self._boot, firmware_id)
            return admin.DONE
        if self._download is None:
            return admin.OUT_OF_TURN
        return (
            self._append(self._download, details) if kind == admin.CHUNK else self._activate(self._download)
        )

    def _append(self, download: Download, details: bytes) -> int:
        fields = Reader(details)
        number, path, content = fields.number(), fields.text(), fields.blob()
        if not admin.is_firmware_path(path):
            raise DroppedError(envelope.REFUSED)
        if number != download.chunks:
            return admin.OUT_OF_TURN
        download.append(path, content)
        return admin.DONE

    def _activate(self, download: Download) -> int:
        self._download = None
        if not download.activate():
            return admin.CORRUPT
        self._restart_due_ms = 0
        return admin.DONE

    def _change_key(self, salt: bytes, masked: bytes) -> int:
        """The old key serves until the restart, on both pairs of topics alike."""
        require(len(masked) == KEY_BYTES)
        with open(settings_file.FILE, "rb") as file:
            stored = file.read()
        new_hex = hexlify(admin.mask_key(self._key, salt, masked))
        changed = stored.replace(json.loads(stored)["key"].encode(), new_hex)
        draft = settings_file.FILE + ".new"
        with open(draft, "wb") as file:
            file.write(changed)
        with open(draft, "rb") as file:
            if file.read() != changed:
                return admin.FLASH_FAILED
        os.rename(draft, settings_file.FILE)
        self._restart_due_ms = self._restart_due_ms or 0
        return admin.DONE

    def _owes_a_block(self) -> bool:
        """A restart releases. It waits while that would end a block before its minimum: equation (5)."""
        controller = self._controller
        if controller is None:
            return False
        for relay, command in zip(controller.settings.relays, controller.commands):
            shortest = controller.terms.devices[relay.device][0].min_block_slots
            history = controller.state.ledgers[relay.device].history
            if command != RELEASE and shortest > 1 and RELEASE in history[-shortest - 1 :]:
                return True
        return False

    def _with_status(self, answer: admin.Answer) -> admin.Answer:
        boot = self._boot
        answer.challenge, answer.mode, answer.firmware_id = self._challenge, boot.mode, boot.firmware_id()
        answer.mpy_version = getattr(sys.implementation, "_mpy", 0) & 0xFF
        answer.restart_due = self._restart_due_ms is not None
        answer.rejected_id, answer.fault = boot.state["rejected"], boot.state["fault"]
        if self._download:
            answer.incoming_id, answer.chunks = self._download.id, self._download.chunks
        return answer

    def _renew_challenge(self) -> None:
        self._challenge, self._challenge_ms = os.urandom(admin.NONCE_BYTES), 0

    def _count(self, reason: str) -> None:
        if self._controller:
            self._controller.state.count(reason)
