"""Moving a board to another Wi-Fi network, broker or authority, on trial."""

import json
import logging
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.flashing.settings import chain_warnings
from central.firmware.keys import KeyStore
from central.firmware.update.admin_line import AT_ONCE, AdminLine, Outcome, Patience, RequestError, ask_boards
from central.model.errors import InputError
from shared import admin
from shared.wire.envelope import MAX_MESSAGE_BYTES
from shared.wire.fields import Writer

_SALT_BYTES = 16
_LONGEST_BYTES = MAX_MESSAGE_BYTES - 104  # The rest is for the envelope, the challenge and the salt.
_ROLLS_BACK = f"it goes back to its old settings within {admin.NETWORK_TRIAL_MS // 60_000} minutes"

log = logging.getLogger(__name__)


def change_network(
    store: KeyStore,
    old: BrokerAddress,
    new: BrokerAddress,
    boards: Sequence[str],
    wanted: dict[str, Any],
    patience: Patience,
) -> Iterator[Outcome]:
    """Yields each board's outcome.

    It uses one broker at a time: the two may be the same, and it allows a login one connection.
    """
    change = _Change(wanted)
    for warning in chain_warnings(wanted.get("broker", {}).get("ca", ())):
        log.warning(warning)
    # No board is sent where this login cannot follow.
    list(ask_boards(store, new, [], change.keep, patience))
    for start in range(0, len(boards), AT_ONCE):  # In batches, so that no trial runs out while it waits.
        offers = list(ask_boards(store, old, boards[start : start + AT_ONCE], change.offer, patience))
        yield from (offer for offer in offers if not offer.succeeded)
        yield from ask_boards(
            store, new, [each.board for each in offers if each.succeeded], change.keep, patience
        )


class _Change:
    """`offer` it by the present broker, then `keep` it by the one that the board should use."""

    def __init__(self, wanted: dict[str, Any]) -> None:
        self._text = json.dumps(wanted, ensure_ascii=False, separators=(",", ":")).encode()
        self._salts: dict[str, bytes] = {}
        if len(self._text) > _LONGEST_BYTES:
            raise InputError(
                "--new-broker: its authorities do not fit in a message; give fewer or smaller ones"
            )

    def offer(self, line: AdminLine) -> str:
        line.status()
        salt = self._salts[line.board] = secrets.token_bytes(_SALT_BYTES)
        try:
            answer = line.request(
                admin.NETWORK, lambda key: Writer().blob(salt).blob(admin.mask(key, salt, self._text)).body()
            )
        except RequestError:
            return "may be trying it"  # A board that has left for the new network cannot answer again.
        if answer.outcome != admin.DONE:
            raise RequestError.of(answer)
        return "is trying it"

    def keep(self, line: AdminLine) -> str:
        details = Writer().blob(self._salts[line.board]).body()
        deadline = time.monotonic() + line.patience.silence_s
        while (left_s := deadline - time.monotonic()) > 0:
            outcome = admin.OUT_OF_TURN
            with suppress(RequestError):
                outcome = (answer := line.request(admin.KEEP_NETWORK, details, left_s)).outcome
            if outcome == admin.DONE:
                return "has the new network settings"
            if outcome == admin.REFUSED:
                raise RequestError("the new settings did not work, and it has gone back to its old ones")
            if outcome != admin.OUT_OF_TURN:
                raise RequestError(f"{RequestError.of(answer)}; {_ROLLS_BACK}")
            time.sleep(line.patience.poll_s)
        raise RequestError(f"no answer by the new settings; unless it has kept them, {_ROLLS_BACK}")
