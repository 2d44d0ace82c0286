"""The contracts and timetables in force: those flashed, unless central has changed them since."""

from hashlib import sha256

from edge.settings import RelaySettings
from edge.store import TERMS, Store
from shared.contract import Contract
from shared.ripple import Timetable
from shared.wire.envelope import REFUSED, DroppedError
from shared.wire.fields import Reader, Writer
from shared.wire.orders import Terms


class TermsInForce:
    def __init__(self, relays: list[RelaySettings], store: Store) -> None:
        self.number = 0
        self.devices = {relay.device: (relay.contract, relay.timetable) for relay in relays}
        self._relays = {relay.device: relay for relay in relays}
        self._store = store
        self._flashed = sha256(Terms(0, self.devices).body()).digest()[:8]

    def load(self) -> None:
        """Reads the changed terms. Flashing other terms, or lower ceilings, sets an earlier change aside."""
        body = self._store.read(TERMS)
        if body is not None:
            fields = Reader(body)
            flashed, stored = fields.blob(), Terms.read(fields.blob())
            self.number = stored.number
            if flashed == self._flashed and self._permits(stored.devices):
                self.devices.update(stored.devices)

    def change(self, devices: dict[str, tuple[Contract, Timetable]], number: int) -> None:
        """Changes the terms: all or nothing.

        A refusal uses up its number too, so that central stops sending it.
        """
        permitted = self._permits(devices)
        changed = dict(self.devices)
        if permitted:
            changed.update(devices)
        self._store.write(TERMS, Writer().blob(self._flashed).blob(Terms(number, changed).body()).body())
        self.number, self.devices = number, changed
        if not permitted:
            raise DroppedError(REFUSED)

    def _permits(self, devices: dict[str, tuple[Contract, Timetable]]) -> bool:
        return all(id_ in self._relays and self._relays[id_].permits(devices[id_][0]) for id_ in devices)
