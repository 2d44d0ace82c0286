"""The operator's line to each board: a signed request out, the board's signed answer back."""

import queue
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, replace

from central.drivers.mqtt.transport import BrokerAddress, Transport
from central.files.spelling import quoted, suggestion
from central.firmware.keys import KeyStore
from central.model.errors import InputError
from central.model.site import Site
from central.model.words import fold
from shared import admin
from shared.admin import Answer
from shared.wire import topics
from shared.wire.envelope import Channel, DroppedError

_WAITING_ANSWERS = 64
_OUTCOMES = {
    admin.OUT_OF_TURN: "it is busy with another update",
    admin.REFUSED: "it refused",
    admin.CORRUPT: "what it stored is not what was sent",
    admin.FLASH_FAILED: "its flash is full or failing",
    admin.UNSUPPORTED: "it cannot do that in safe mode, or with the firmware that it has",
    admin.UNSIGNED: "it takes only firmware that its owner has signed, with the key that it was flashed with",
}
AT_ONCE = 64


class RequestError(Exception):
    """One board's failure, in words. The other boards carry on."""

    @classmethod
    def of(cls, answer: Answer) -> "RequestError":
        return cls(_OUTCOMES.get(answer.outcome, f"it answered with the unknown outcome {answer.outcome}"))


@dataclass(frozen=True)
class Patience:
    resend_s: float = 3.0
    poll_s: float = 5.0
    silence_s: float = 90.0
    """For a board that should be there."""
    restart_s: float = 3.5 * 3600
    """For a block's minimum to pass, the restart, and a whole trial."""


class AdminLine:
    def __init__(
        self,
        transport: Transport,
        site_name: str,
        board: str,
        keys: Callable[[], Sequence[bytes]],
        patience: Patience,
        check_stop: Callable[[], None] = lambda: None,
    ) -> None:
        """`check_stop` is called in every wait, and ends it by raising."""
        self.board, self.patience = board, patience
        self.key: bytes | None = None
        """The one that the board last answered with."""
        self._transport, self._keys, self._check_stop = transport, keys, check_stop
        self._request_topic = topics.topic(site_name, board, topics.ADMIN)
        self._answer_topic = topics.topic(site_name, board, topics.ADMIN_REPLY)
        self._challenge = b""
        self._inbox: queue.Queue[bytes] = queue.Queue(_WAITING_ANSWERS)
        transport.subscribe(self._answer_topic, self._deliver)

    def status(self, silence_s: float | None = None) -> Answer:
        return self.request(admin.STATUS, b"", silence_s)

    def request(
        self, kind: int, details: bytes | Callable[[bytes], bytes], silence_s: float | None = None
    ) -> Answer:
        """Returns the board's answer.

        The request is sent until it is answered, so a board may see it twice. `details` may depend on the
        signing key.
        """
        silence_s = silence_s or self.patience.silence_s
        deadline = time.monotonic() + silence_s
        nonce, keys = secrets.token_bytes(admin.NONCE_BYTES), self._keys()
        # After a silence the board may have restarted with its next key, so then every key is tried.
        tried = [key for key in keys if key == self.key] or keys
        while time.monotonic() < deadline:
            for key in tried:
                body = admin.request_body(
                    nonce, self._challenge, details(key) if callable(details) else details
                )
                self._transport.publish(
                    self._request_topic, Channel(key, self._request_topic).seal(kind, body)
                )
            answer = self._await(nonce, keys)
            if answer is None:
                tried = keys = self._keys()
                continue
            self._challenge = answer.challenge
            if answer.outcome != admin.EXPIRED:
                return answer
            nonce = secrets.token_bytes(admin.NONCE_BYTES)
        raise RequestError(f"no answer in {silence_s:g} s: it is offline, or holds another key")

    def wait_for(self, reached: Callable[[Answer], bool], what: str) -> Answer:
        """Waits for an answer, even through a restart, in which the board is silent."""
        deadline = time.monotonic() + self.patience.restart_s
        while (left_s := deadline - time.monotonic()) > 0:
            with suppress(RequestError):
                if reached(answer := self.status(left_s)):
                    return answer
            time.sleep(self.patience.poll_s)
        raise RequestError(f"gave up waiting for {what}")

    def _await(self, nonce: bytes, keys: Sequence[bytes]) -> Answer | None:
        self._check_stop()
        deadline = time.monotonic() + self.patience.resend_s
        while (left_s := deadline - time.monotonic()) > 0:
            try:
                message = self._inbox.get(timeout=left_s)
            except queue.Empty:
                break
            for key in keys:
                with suppress(DroppedError):
                    kind, body = Channel(key, self._answer_topic).open(message)
                    if kind == admin.ANSWER and (answer := Answer.read(body)).nonce == nonce:
                        self.key = key
                        return answer
        return None

    def _deliver(self, _topic: str, payload: bytes) -> None:
        with suppress(queue.Full):
            self._inbox.put_nowait(payload)


@dataclass(frozen=True)
class Outcome:
    board: str
    succeeded: bool
    words: str


def board_named(site: Site, name: str) -> str:
    for board in (name, *(board for board in site.boards if fold(board) == fold(name))):
        if board in site.boards:
            return board
    if name in site.houses:
        raise InputError(f"{site.name}: {name} has no heat pump or water heater, so it needs no board")
    raise InputError(f"{site.name}: there is no board {quoted(name)}; {suggestion(name, site.boards)}")


def chosen_boards(site: Site, store: KeyStore, names: Sequence[str]) -> list[str]:
    """Returns the boards that are named, or else every one that has a key."""
    keys = store.read()
    boards = [board_named(site, name) for name in names]
    for board in boards:
        store.credentials(board)
    boards = boards or [board for board in site.boards if keys and board in keys.boards]
    if not boards:
        raise InputError(f"{store.path}: no board of {site.name} has a key here; is --keys right?")
    return list(dict.fromkeys(boards))


def ask_boards(
    store: KeyStore,
    broker: BrokerAddress,
    boards: Sequence[str],
    request: Callable[[AdminLine], str],
    patience: Patience,
) -> Iterator[Outcome]:
    """Yields each board's outcome as it comes.

    It logs in as central, unless the address has a login of its own.
    """
    if broker.user is None:
        login = store.ensure().central
        broker = replace(broker, user=login.username, password=login.password)
    stopping = threading.Event()

    def check_stop() -> None:
        if stopping.is_set():
            raise CancelledError

    def line_to(board: str) -> AdminLine:
        return AdminLine(
            transport,
            store.site_name,
            board,
            lambda: store.credentials(board).accepted_keys,
            patience,
            check_stop,
        )

    def ask(line: AdminLine) -> Outcome:
        try:
            return Outcome(line.board, True, request(line))
        except (RequestError, InputError) as error:
            return Outcome(line.board, False, str(error))

    with Transport(broker) as transport, ThreadPoolExecutor(AT_ONCE) as pool:
        lines = [line_to(board) for board in boards]
        transport.wait_until_ready()
        try:
            for future in as_completed([pool.submit(ask, line) for line in lines]):
                yield future.result()
        finally:
            stopping.set()
