"""What the operator can ask of a board. Each is safe to repeat, and says in words how it ended."""

import secrets
from collections.abc import Callable, Sequence

from central.firmware.build.compiler import Firmware
from central.firmware.keys import KeyStore
from central.firmware.update.admin_line import AdminLine, RequestError
from central.model.relay import RelayDevice
from shared import admin
from shared.admin import Answer
from shared.wire.fields import Writer
from shared.wire.orders import Terms

_SALT_BYTES = 16
_DOWNLOADS = 3
_TRIAL, _SAFE = "trial", "safe"


def describe(line: AdminLine) -> str:
    status = line.status()
    modes = {_TRIAL: "on trial", _SAFE: "in safe mode, releasing"}
    parts = [f"firmware {status.firmware_id[:12]}, {modes.get(status.mode, status.mode)}"]
    parts += ["about to restart"] if status.restart_due else []
    parts += [f"rolled back {status.rejected_id[:12]}"] if status.rejected_id else []
    parts += [f"last fault: {status.fault!r}"] if status.fault else []
    if status.mode == _SAFE:
        raise RequestError("; ".join(parts))
    return "; ".join(parts)


def send_terms(line: AdminLine, devices: Sequence[RelayDevice]) -> str:
    terms = Terms(0, {device.id: (device.contract, device.ripple) for device in devices})
    line.status()
    answer = line.request(admin.TERMS, terms.body())
    if answer.outcome == admin.REFUSED:
        raise RequestError(
            "it refused: a contract passes its ceiling, or a device is new; only flashing changes those"
        )
    _require_done(answer)
    return "has the site's contracts and timetables"


def rotate_key(line: AdminLine, store: KeyStore) -> str:
    """Gives the board a new key, and returns the outcome in words.

    The store holds both keys until the board answers with the new one.
    """
    line.status()
    new_key = store.begin_rotation(line.board).next_key
    assert new_key is not None
    salt = secrets.token_bytes(_SALT_BYTES)

    def details(old_key: bytes) -> bytes:
        return Writer().blob(salt).blob(admin.mask_key(old_key, salt, new_key)).body()

    if line.key != new_key:
        _require_done(line.request(admin.KEY, details))
        line.wait_for(lambda _: line.key == new_key, "the new key; both stay valid, so repeat the command")
    store.confirm_rotation(line.board, new_key)
    return "has a new key"


def send_firmware(line: AdminLine, build: Callable[[int], Firmware]) -> str:
    """Updates the board, and returns the outcome in words.

    `build` compiles for a `.mpy` version. A download that was broken off goes on where it stopped.
    """
    status = line.status()
    firmware = build(status.mpy_version)
    wanted = firmware.id
    if status.restart_due or status.mode == _TRIAL:
        status = line.wait_for(_is_settled, "an earlier update to end")
    if status.firmware_id == wanted and status.mode != _SAFE:
        return f"runs firmware {wanted[:12]}"
    _download(line, firmware, status)
    status = line.wait_for(_is_settled, "the trial, so the board will roll back")
    if status.firmware_id != wanted or status.rejected_id == wanted or status.mode == _SAFE:
        raise RequestError(f"rolled back to firmware {status.firmware_id[:12]}: {status.fault!r}")
    return f"updated to firmware {wanted[:12]}"


def chunks_of(firmware: Firmware) -> list[bytes]:
    pieces = [
        (path, content[start : start + admin.CHUNK_BYTES])
        for path, content in firmware.files.items()
        for start in range(0, max(len(content), 1), admin.CHUNK_BYTES)
    ]
    return [
        Writer().numbers(number).text(path).blob(piece).body() for number, (path, piece) in enumerate(pieces)
    ]


def _download(line: AdminLine, firmware: Firmware, status: Answer) -> None:
    """Sends the files.

    Each step follows from the board's last answer, which covers lost messages and restarts alike.
    """
    wanted, chunks, begun = firmware.id, chunks_of(firmware), 0
    while not status.restart_due and status.mode != _TRIAL:
        if status.incoming_id != wanted:
            if (begun := begun + 1) > _DOWNLOADS:
                raise RequestError(f"it lost the download {_DOWNLOADS} times")
            kind, details = admin.BEGIN, Writer().text(wanted).blob(firmware.signature).body()
        elif status.chunks < len(chunks):
            kind, details = admin.CHUNK, chunks[status.chunks]
        else:
            kind, details = admin.ACTIVATE, b""
        status = line.request(kind, details)
        if status.outcome != admin.OUT_OF_TURN:
            _require_done(status)
        if kind == admin.ACTIVATE and wanted in (status.rejected_id, status.firmware_id):
            return  # The answer was lost, and the trial is already over.


def _is_settled(status: Answer) -> bool:
    return not status.restart_due and status.mode != _TRIAL


def _require_done(answer: Answer) -> None:
    if answer.outcome != admin.DONE:
        raise RequestError.of(answer)
