"""A stand-in for `time`. Its ticks wrap as a board's do, and it can run at the rig's pace."""

import time as real_time

from hil.rig.boards.micropython import hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_PERIOD = 1 << 30


def gmtime(seconds: int) -> tuple:
    """Returns the date. It ends in January 2038, as on a Pico before MicroPython 1.26."""
    if seconds >= 1 << 31:
        raise OverflowError("overflow converting long int to machine word")
    return real_time.gmtime(seconds)


def real_ms() -> int:
    return real_time.time_ns() // 1_000_000


class Pace:
    now_ms = _PERIOD - 3_600_000  # So that the ticks wrap within the first hour.
    is_real = False
    seen_real_ms = real_ms()
    sleep: "Callable[[int], None]"


def ticks_ms() -> int:
    if Pace.is_real:
        before_ms, Pace.seen_real_ms = Pace.seen_real_ms, real_ms()
        elapsed_ms = max(Pace.seen_real_ms - before_ms, 0)
        Pace.now_ms += elapsed_ms
        hardware.time_passed(elapsed_ms)
    return Pace.now_ms % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def ticks_add(ticks: int, ms: int) -> int:
    return (ticks + ms) % _PERIOD


def sleep_ms(ms: int) -> None:
    # The rig may let far more time pass. That stands for many idle passes, each of which feeds the watchdog.
    if not Pace.is_real:
        hardware.time_passed(ms)
    Pace.sleep(ms)


def sleep(seconds: int) -> None:
    sleep_ms(int(seconds * 1000))
