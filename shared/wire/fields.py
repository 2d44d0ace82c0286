"""The fields of a body. A reader ignores what follows the last one, so a later release may append."""

from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY
from shared.wire.envelope import MALFORMED, DroppedError

MAX_NUMBER = 0x3FFFFFFF  # The largest that a board holds without allocating.
MAX_RELAYS = 8
MAX_TEXT_BYTES = 64
MAX_WINDOWS = 64
_DIGITS = "01234567"
_LONGEST_RUN = 32


class Writer:
    def __init__(self) -> None:
        self._out = bytearray()

    def numbers(self, *values: int) -> "Writer":
        """Writes numbers, seven bits a byte, lowest first."""
        for value in values:
            if not 0 <= value <= MAX_NUMBER:
                raise ValueError("%d does not fit in a message" % value)
            while value > 0x7F:
                self._out.append(value & 0x7F | 0x80)
                value >>= 7
            self._out.append(value)
        return self

    def blob(self, value: bytes) -> "Writer":
        self.numbers(len(value))._out.extend(value)
        return self

    def text(self, value: str) -> "Writer":
        if len(value.encode()) > MAX_TEXT_BYTES:
            raise ValueError("%s is longer than %d bytes" % (value, MAX_TEXT_BYTES))
        return self.blob(value.encode())

    def slots(self, digits: str) -> "Writer":
        """Writes a digit for each slot of up to a day, as runs: three bits of digit, five of
        length less one.
        """
        if len(digits) > SLOTS_PER_DAY:
            raise ValueError("a message holds a day at most")
        runs = bytearray()
        while digits:
            length = min(len(digits) - len(digits.lstrip(digits[0])), _LONGEST_RUN)
            runs.append(_DIGITS.index(digits[0]) << 5 | length - 1)
            digits = digits[length:]
        return self.blob(bytes(runs))

    def contract(self, contract: Contract) -> "Writer":
        return self.numbers(*contract.limits())

    def timetable(self, timetable: Timetable) -> "Writer":
        if len(timetable.windows) > MAX_WINDOWS:
            raise ValueError("a timetable has %d windows at most" % MAX_WINDOWS)
        self.numbers(int(timetable.inside), len(timetable.windows))
        for window in timetable.windows:
            self.numbers(*window)
        return self

    def body(self) -> bytes:
        return bytes(self._out)


class Reader:
    """Whatever the bytes, it raises nothing but `DroppedError`."""

    def __init__(self, body: bytes) -> None:
        self._body = body
        self._at = 0

    def has_more(self) -> bool:
        """Returns whether fields are left. An earlier release's body ends sooner."""
        return self._at < len(self._body)

    def number(self, most: int = MAX_NUMBER) -> int:
        value = 0
        for shift in (0, 7, 14, 21, 28):
            require(self.has_more())
            byte = self._body[self._at]
            self._at += 1
            require(shift < 28 or byte < 4)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        require(value <= most)
        return value

    def blob(self, most: int = MAX_NUMBER) -> bytes:
        length = self.number(most)
        require(length <= len(self._body) - self._at)
        self._at += length
        return self._body[self._at - length : self._at]

    def text(self) -> str:
        try:
            return self.blob(MAX_TEXT_BYTES).decode()
        except UnicodeError:
            raise DroppedError(MALFORMED)

    def slots(self, highest_digit: int = 1) -> str:
        digits = ""
        for run in self.blob(SLOTS_PER_DAY):
            digits += _DIGITS[run >> 5] * ((run & 0x1F) + 1)
            require(run >> 5 <= highest_digit and len(digits) <= SLOTS_PER_DAY)
        return digits

    def contract(self) -> Contract:
        try:
            return Contract(self.number(), self.number(), self.number(), self.number())
        except ValueError:
            raise DroppedError(MALFORMED)

    def timetable(self) -> Timetable:
        inside = str(self.number(1))
        windows = [(self.number(), self.number(), self.number()) for _ in range(self.number(MAX_WINDOWS))]
        try:
            return Timetable(inside, windows)
        except ValueError:
            raise DroppedError(MALFORMED)


def require(well_formed: bool) -> None:
    if not well_formed:
        raise DroppedError(MALFORMED)
