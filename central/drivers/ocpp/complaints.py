"""Log lines about chargers, which repeat a mistake every few seconds."""

import logging
import time

log = logging.getLogger(__name__)

_QUIET_SECONDS = 600
_MAX_LINES = 1000


class Complaints:
    """In ten minutes it logs each line once, and a thousand lines at most."""

    def __init__(self) -> None:
        self._logged: set[str] = set()
        self._since = time.monotonic()

    def log(self, line: str) -> None:
        if time.monotonic() - self._since >= _QUIET_SECONDS:
            self._logged, self._since = set(), time.monotonic()
        if line not in self._logged and len(self._logged) < _MAX_LINES:
            self._logged.add(line)
            log.warning("%s", line)
