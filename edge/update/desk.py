"""Checks the operator's requests, and carries them out. What only one request needs is imported for it."""

import os
import sys
from binascii import hexlify

from edge import settings_file
from edge.settings import Settings
from edge.ticks import Stopwatch
from shared import admin
from shared.commands import RELEASE
from shared.wire import envelope, topics
from shared.wire.envelope import KEY_BYTES, Channel, DroppedError
from shared.wire.fields import Reader, require
from shared.wire.orders import Terms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.controller import Controller
    from edge.link.client import Link
    from edge.loader import Boot
    from edge.update.download import Download
    from edge.update.network import NetworkTrial

CHALLENGE_MS = 10 * 60_000
_ANSWER_LEAVES_MS = 1000
_LONGEST_DELAY_MS = 2 * 3_600_000


class AdminHandler:
    """Without a controller, as in safe mode, it takes everything but terms."""

    def __init__(
        self,
        boot: "Boot",
        settings: Settings,
        link: "Link",
        controller: "Controller | None" = None,
    ) -> None:
        self._boot, self._settings, self._link, self._controller = boot, settings, link, controller
        self._requests = Channel(settings.key, topics.topic(settings.site, settings.board, topics.ADMIN))
        self._answers = Channel(settings.key, topics.topic(settings.site, settings.board, topics.ADMIN_REPLY))
        self._download: Download | None = None
        self._trial: NetworkTrial | None = None
        self._stopwatch = Stopwatch()
        self._restart_due_ms: int | None = None  # For how long one has been due.
        self._heard_operator = False
        self._idle_ms = 0
        self._renew_challenge()

    def tick(self, is_healthy: bool) -> bool:
        """Does what is due, and returns whether anything is left to do.

        A healthy board has heard central and recorded a slot.
        """
        # Firmware that could not be updated in its turn is not kept, however well it switches.
        if is_healthy and self._heard_operator:
            self._heard_operator = False
            self._boot.confirm()
        elapsed_ms = self._stopwatch.lap_ms()
        self._idle_ms = min(self._idle_ms + elapsed_ms, _LONGEST_DELAY_MS)
        self._challenge_ms += elapsed_ms
        if self._challenge_ms > CHALLENGE_MS:
            self._renew_challenge()
        if self._trial:
            self._trial.tick(elapsed_ms)
        if self._restart_due_ms is not None:
            self._restart_due_ms += elapsed_ms
            earliest_ms = _LONGEST_DELAY_MS if self._owes_a_block() else _ANSWER_LEAVES_MS
            if self._restart_due_ms >= earliest_ms:
                self._boot.restart()
            return True
        is_busy = self._download or self._boot.mode == "trial" or (self._trial and self._trial.is_open)
        return self._idle_ms < (_LONGEST_DELAY_MS if is_busy else CHALLENGE_MS)

    def handle(self, message: bytes) -> "bytes | None":
        answer = admin.Answer()
        try:
            kind, body = self._requests.open(message)
            answer.nonce, challenge, details = admin.read_request(body)
            if challenge == self._challenge:
                self._heard_operator, self._idle_ms = True, 0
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
        fields = Reader(details)
        if kind == admin.KEY:
            return self._change_key(fields.blob(), fields.blob())
        if kind == admin.NETWORK:
            return self._try_network(fields.blob(), fields.blob())
        if kind == admin.KEEP_NETWORK:
            return self._trial.keep() if self._trial and self._trial.salt == fields.blob() else admin.REFUSED
        if kind == admin.TERMS and self._controller:
            self._controller.change_terms(Terms.read(details).devices)
            return admin.DONE
        if kind not in (admin.BEGIN, admin.CHUNK, admin.ACTIVATE):
            return admin.UNSUPPORTED
        if self._boot.mode == "trial" or self._restart_due_ms is not None:
            return admin.OUT_OF_TURN
        if kind == admin.BEGIN:
            return self._begin(fields.text(), fields.blob() if fields.has_more() else b"")
        if self._download is None:
            return admin.OUT_OF_TURN
        return self._append(self._download, fields) if kind == admin.CHUNK else self._activate(self._download)

    def _begin(self, firmware_id: str, signature: bytes) -> int:
        from edge.update.download import Download

        owner_key = settings_file.read().get("owner_key")
        if owner_key:
            from edge.update.owner import has_signed

            if not has_signed(owner_key, firmware_id, signature):
                return admin.UNSIGNED
        self._download = None
        self._download = Download(self._boot, firmware_id)
        return admin.DONE

    def _append(self, download: "Download", fields: Reader) -> int:
        number, path, content = fields.number(), fields.text(), fields.blob()
        if number != download.chunks:
            return admin.OUT_OF_TURN
        download.append(path, content)
        return admin.DONE

    def _activate(self, download: "Download") -> int:
        self._download = None
        if not download.activate():
            return admin.CORRUPT
        self._restart_due_ms = 0
        return admin.DONE

    def _change_key(self, salt: bytes, masked: bytes) -> int:
        """Stores a new key. The old key serves until the restart, on both pairs of topics alike."""
        require(len(masked) == KEY_BYTES)
        settings_file.rewrite({"key": hexlify(admin.mask_key(self._settings.key, salt, masked)).decode()})
        self._restart_due_ms = self._restart_due_ms or 0
        return admin.DONE

    def _try_network(self, salt: bytes, masked: bytes) -> int:
        from edge.update.network import NetworkTrial

        if self._trial and self._trial.salt == salt:
            return admin.DONE
        if self._restart_due_ms is not None:
            return admin.OUT_OF_TURN
        self._trial = NetworkTrial(self._settings, self._link, salt, masked)
        return admin.DONE

    def _owes_a_block(self) -> bool:
        """Returns whether a restart must wait.

        A restart releases. It waits while that would end a block before its minimum: equation (5).
        """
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
