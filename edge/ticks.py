"""MicroPython's millisecond counter. It wraps, so only differences mean anything."""

TYPE_CHECKING = False
if TYPE_CHECKING:

    def sleep_ms(ms: int) -> None: ...
    def ticks_ms() -> int: ...
    def ticks_diff(later: int, earlier: int) -> int: ...

else:
    from time import sleep_ms, ticks_diff, ticks_ms  # noqa: F401


class Stopwatch:
    def __init__(self) -> None:
        self._last = ticks_ms()

    def lap_ms(self) -> int:
        """Returns the time since the last call, which must be less than six days ago."""
        last, self._last = self._last, ticks_ms()
        return ticks_diff(self._last, last)
