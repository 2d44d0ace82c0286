"""Another network, broker or authority on trial. Only keeping it writes flash: a restart rolls back."""

import json

from edge.settings import Settings
from edge.settings_file import broker_in, networks_in, read, rewrite
from shared import admin
from shared.wire.envelope import MALFORMED, DroppedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.link.client import Link

_ANSWER_LEAVES_MS = 1000


class NetworkTrial:
    def __init__(self, settings: Settings, link: "Link", salt: bytes, masked: bytes) -> None:
        self.salt = salt
        self.is_open, self._is_kept = True, False
        self._settings, self._link = settings, link
        self._age_ms = 0
        self._changes: dict = {}
        try:
            wanted = json.loads(admin.mask(settings.key, salt, masked))
            self._broker = settings.broker
            for name in ("wifi", "spare_wifi"):
                if name in wanted:
                    self._changes = admin.with_network(settings.networks, wanted[name], name != "wifi")
            self._networks = networks_in(self._changes) or settings.networks
            # A new first network is tried alone, or the trial could pass on an old one.
            self._tried = self._networks[:1] if "wifi" in wanted else self._networks
            if "broker" in wanted:
                self._changes["broker"] = dict(read()["broker"], **wanted["broker"])
                self._broker = broker_in(self._changes["broker"])
        except (ValueError, TypeError, KeyError):
            raise DroppedError(MALFORMED)

    def tick(self, elapsed_ms: int) -> None:
        if self.is_open:
            before_ms, self._age_ms = self._age_ms, self._age_ms + elapsed_ms
            if self._age_ms >= admin.NETWORK_TRIAL_MS:
                self.is_open = False
                self._link.use(self._settings.networks, self._settings.broker)
            elif before_ms < _ANSWER_LEAVES_MS <= self._age_ms:
                self._link.use(self._tried, self._broker)

    def keep(self) -> int:
        if not self.is_open:
            return admin.DONE if self._is_kept else admin.REFUSED
        if self._age_ms < _ANSWER_LEAVES_MS:  # The request came by the old network.
            return admin.OUT_OF_TURN
        rewrite(self._changes)
        self.is_open, self._is_kept = False, True
        self._settings.broker = self._broker
        self._settings.networks = self._link.wifi.networks = self._networks
        return admin.DONE
