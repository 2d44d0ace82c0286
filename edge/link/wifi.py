"""The radio."""

_JOIN_MS = 30_000


class Wifi:
    """It tries its networks in turn. With none, the network is someone else's job, and always up."""

    def __init__(self, networks: list[dict]) -> None:
        import network  # Late, since `unripple flash` tries the firmware on a MicroPython that may have none.

        self._module, self.networks = network, networks
        self.has_joined = False  # Since the start.
        self._station = network.WLAN(network.STA_IF)
        self._turn = 0
        self._joining_ms: int | None = None

    def is_up(self) -> bool:
        up = not self.networks or self._station.isconnected()
        if up:
            self.has_joined, self._joining_ms = True, None
        return up

    def keep_joining(self, elapsed_ms: int) -> None:
        """Goes on joining, and returns at once.

        It raises `OSError` when an attempt has had its time; the next call begins another.
        """
        if self._joining_ms is None:
            self._switch_off()
            chosen = self.networks[self._turn]
            if "country" in chosen:
                self._module.country(chosen["country"])
            self._station.active(True)
            self._station.connect(chosen["ssid"], chosen.get("password") or "")
            self._joining_ms = 0
        elif self._joining_ms + elapsed_ms < _JOIN_MS:
            self._joining_ms += elapsed_ms
        else:
            raise OSError("cannot join")

    def try_next(self) -> None:
        if self.networks:
            self._switch_off()
            self._turn = (self._turn + 1) % len(self.networks)

    def use(self, networks: list[dict]) -> None:
        self._switch_off()
        self.networks, self._turn = networks, 0

    def name_server(self) -> str:
        return self._station.ifconfig()[3]

    def signal_dbm(self) -> int:
        """Returns 0 if it is not known."""
        try:
            return max(self._station.status("rssi"), -127)
        except Exception:  # Each port fails in its own way when it has just lost the network.
            return 0

    def _switch_off(self) -> None:
        """Switches the radio off.

        A driver can stay stuck until then. Only `deinit` takes the power from a Pico's radio.
        """
        self._joining_ms = None
        if hasattr(self._station, "deinit"):
            self._station.deinit()
        else:
            self._station.active(False)
