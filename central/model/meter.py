"""The transformer's meter: where it is on Modbus, and which register holds its total active power."""

import dataclasses
import struct
from collections.abc import Sequence
from typing import Annotated, Literal, Self
from urllib.parse import parse_qsl, urlsplit

from pydantic import Field, model_validator
from pydantic.dataclasses import dataclass

from central.model.device import CHECKED

_FORM = "write tcp://HOST:502, rtu+tcp://HOST:PORT or rtu:///dev/ttyUSB0?baud=9600&parity=N&stopbits=1"
_FORMATS = {
    "int16": "h",
    "int32": "i",
    "int64": "q",
    "uint16": "H",
    "uint32": "I",
    "float32": "f",
    "float64": "d",
}


@dataclasses.dataclass(frozen=True)
class Register:
    function: int
    address: int
    type: str
    first_word: str = "high"
    scale_w: float = 1.0

    @property
    def words(self) -> int:
        return struct.calcsize(f">{_FORMATS[self.type]}") // 2

    def power_kw(self, words: Sequence[int]) -> float:
        packed = struct.pack(f">{self.words}H", *(words if self.first_word == "high" else words[::-1]))
        return struct.unpack(f">{_FORMATS[self.type]}", packed)[0] * self.scale_w / 1000


PRESETS = {
    "janitza-umg96rm": Register(3, 19026, "float32"),
    "siemens-pac2200": Register(3, 65, "float32"),
    "schneider-pm5100": Register(3, 3059, "float32", scale_w=1000),
    "eastron-sdm630": Register(4, 52, "float32"),
    "gavazzi-em340": Register(4, 40, "int32", "low", 0.1),
}


@dataclasses.dataclass(frozen=True)
class Line:
    """The way to a meter. `place` is a host or, for `rtu`, a serial port."""

    scheme: str
    place: str
    port: int = 502
    baud: int = 9600
    parity: str = "N"
    stopbits: int = 1

    @classmethod
    def parse(cls, url: str) -> Self:
        try:
            parts = urlsplit(url.strip())
            options = dict(parse_qsl(parts.query.lower(), keep_blank_values=True))
            if parts.scheme == "rtu":
                baud, parity = int(options.pop("baud", cls.baud)), options.pop("parity", cls.parity).upper()
                parity = {"NONE": "N", "EVEN": "E", "ODD": "O"}.get(parity, parity)
                stopbits = int(options.pop("stopbits", cls.stopbits))
                line = cls("rtu", parts.netloc + parts.path, baud=baud, parity=parity, stopbits=stopbits)
                is_sound = 300 <= baud <= 1_000_000 and parity in ("N", "E", "O") and stopbits in (1, 2)
            else:
                line = cls(parts.scheme, parts.hostname or "", parts.port or cls.port)
                line.place.encode("idna")
                has_more = parts.path.strip("/") or "@" in parts.netloc or parts.port == 0
                is_sound = parts.scheme in ("tcp", "rtu+tcp") and not has_more
            if is_sound and line.place and line.place.isprintable() and not options and not parts.fragment:
                return line
        except ValueError:
            pass
        raise ValueError(f"modbus: this is no meter's address; {_FORM}")


@dataclass(frozen=True, config=CHECKED)
class Meter:
    """Its fields are the keys of `[meter]`. Those of a register replace the model's."""

    modbus: Annotated[str, Field(max_length=500)]
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    model: Literal[*PRESETS] | None = None  # type: ignore[valid-type]
    function: Annotated[int, Field(ge=3, le=4)] | None = None
    address: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    type: Literal[*_FORMATS] | None = None  # type: ignore[valid-type]
    first_word: Literal["high", "low"] | None = None
    scale_w: Annotated[float, Field(gt=0, le=1e9)] | None = None
    """The watts that a value of 1 stands for."""
    backwards: bool = False
    """It is wired so that drawing from the grid reads negative."""

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        missing = [key for key in ("function", "address", "type", "scale_w") if getattr(self, key) is None]
        if missing and not self.model:
            raise ValueError(f"give a model ({', '.join(PRESETS)}), or the register's {', '.join(missing)}")
        if self.line.scheme != "tcp" and not 1 <= self.unit <= 247:
            raise ValueError("unit: on a serial line, it is from 1 to 247")
        if self.register.address + self.register.words > 0x10000:
            raise ValueError("address: the value would end beyond the last register, 65535")
        return self

    @property
    def line(self) -> Line:
        return Line.parse(self.modbus)

    @property
    def register(self) -> Register:
        keys = (field.name for field in dataclasses.fields(Register))
        own = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return dataclasses.replace(PRESETS[self.model], **own) if self.model else Register(**own)

    def __str__(self) -> str:
        return f"the meter at {self.modbus}, unit {self.unit}"
