"""Units, in a header or beside a number."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from central.model.words import fold


class Quantity(StrEnum):
    POWER = "power"
    ENERGY = "energy"
    APPARENT = "apparent power"
    CURRENT = "current"
    VOLTAGE = "voltage"
    TEMPERATURE = "temperature"
    IRRADIANCE = "irradiance"
    IRRADIATION = "irradiation"
    VOLUME = "volume"
    OTHER = "other"


@dataclass(frozen=True)
class Unit:
    """`value * scale + shift` is in kW, kWh, kVA, kA, V, °C, W/m² or Wh/m²."""

    symbol: str
    quantity: Quantity
    scale: float = 1.0
    shift: float = 0.0


KW, KWH = Unit("kW", Quantity.POWER), Unit("kWh", Quantity.ENERGY)
CELSIUS, KELVIN = Unit("°C", Quantity.TEMPERATURE), Unit("K", Quantity.TEMPERATURE, 1, -273.15)
W_M2, KWH_M2 = Unit("W/m²", Quantity.IRRADIANCE), Unit("kWh/m²", Quantity.IRRADIATION, 1e3)
J_M2 = Unit("J/m²", Quantity.IRRADIATION, 1 / 3600)
_PER = r" ?(?:/|per|pro)? ?"
_AREA = rf"{_PER}m[\^-]?2"
_DEGREES = r"(?:°|deg(?:rees?)?|grad(?:en)?) ?"
_MONEY = r"(?:[€$£]|eur|euro|chf|usd|gbp|ct|cents?|rp|pence|sek|nok|dkk|pln|czk)"
# The first that matches counts, so compound units come before their parts.
_UNITS = (
    (rf"{_MONEY}|[a-z]+ ?/ ?[km]wh", Unit("a price or a rate", Quantity.OTHER)),
    (rf"kwh{_AREA}", KWH_M2),
    (rf"wh{_AREA}", Unit("Wh/m²", Quantity.IRRADIATION)),
    (rf"mj{_AREA}", Unit("MJ/m²", Quantity.IRRADIATION, 1e6 / 3600)),
    (rf"kj{_AREA}", Unit("kJ/m²", Quantity.IRRADIATION, 1e3 / 3600)),
    (rf"j{_PER}cm\^?2", Unit("J/cm²", Quantity.IRRADIATION, 1e4 / 3600)),
    (rf"j{_AREA}", J_M2),
    (rf"kw{_AREA}", Unit("kW/m²", Quantity.IRRADIANCE, 1e3)),
    (rf"w(?:atts?)?{_AREA}", W_M2),
    (r"[km]?var ?h?|[km]?vah|k?wh? ?/ ?kwp|kwp", Unit("not active power", Quantity.OTHER)),
    (r"kva", Unit("kVA", Quantity.APPARENT)),
    (r"mva", Unit("MVA", Quantity.APPARENT, 1e3)),
    (r"kwh ?/ ?h", KW),
    (r"k ?wh|kw[ ·.-]h|kilowatt[ -]?(?:hours?|stunden?)|квт[ ·*.]?ч", KWH),
    (r"m ?wh", Unit("MWh", Quantity.ENERGY, 1e3)),
    (r"gwh", Unit("GWh", Quantity.ENERGY, 1e6)),
    (r"wh|watt[ -]?(?:hours?|stunden?)", Unit("Wh", Quantity.ENERGY, 1e-3)),
    (r"k ?w|kilowatts?|квт", KW),
    (r"m ?w|megawatts?", Unit("MW", Quantity.POWER, 1e3)),
    (r"watts?", Unit("W", Quantity.POWER, 1e-3)),
    (rf"0[.,]1 ?(?:{_DEGREES})?c(?:elsius)?", Unit("0.1 °C", Quantity.TEMPERATURE, 0.1)),
    (rf"{_DEGREES}c|celsius", CELSIUS),
    (rf"{_DEGREES}f|fahrenheit", Unit("°F", Quantity.TEMPERATURE, 5 / 9, -160 / 9)),
    (r"kelvin", KELVIN),
    (r"[nsd]?m\^?3|ft3|[cm]cf|therms?|smc|lit(?:er|re)s?|gallons?", Unit("a volume", Quantity.VOLUME)),
    (r"amps?|amperes?", Unit("A", Quantity.CURRENT, 1e-3)),
    (r"volts?", Unit("V", Quantity.VOLTAGE)),
    (r"%|hz|hpa|km/h|m/s|ohm|gj", Unit("another unit", Quantity.OTHER)),
)
_BY_NAME = {unit.symbol: unit for _, unit in _UNITS}
# A letter or two are a unit only in brackets, at a name's end, or on its own.
_LETTERS = {
    "w": _BY_NAME["W"],
    "c": CELSIUS,
    "f": _BY_NAME["°F"],
    "k": KELVIN,
    "l": _BY_NAME["a volume"],
    "v": _BY_NAME["V"],
    "a": _BY_NAME["A"],
    "va": Unit("VA", Quantity.APPARENT, 1e-3),
    "kv": Unit("kV", Quantity.VOLTAGE, 1e3),
}
_PATTERNS = [(re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])"), unit) for pattern, unit in _UNITS]
_LETTER = re.compile(r"[(\[] ?(?:in )?(\w\w?) ?[)\]]|(?:^|[ /])(\w|va)$")


def _tidy(text: str) -> str:
    return fold(text.replace("º", "°").replace("_", " "))


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit | None:
    """Returns the unit that a header names, as in `Consumption (kWh)`, `power_kw` or `totalKwh`."""
    for tidy in (_tidy(text[:300]), _tidy(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:300]))):
        for pattern, unit in _PATTERNS:
            if pattern.search(tidy):
                return unit
        letters = [match[1] or match[2] for match in _LETTER.finditer(tidy)]
        if letter := next((letter for letter in _LETTERS if letter in letters), None):
            return _LETTERS[letter]
    return None


@lru_cache(maxsize=4096)
def unit_named(text: str) -> Unit | None:
    """Returns the unit, if the text is nothing else."""
    tidy = _tidy(text[:40]).strip("[]() .").removeprefix("in ")
    return _LETTERS.get(tidy) or next((unit for pattern, unit in _PATTERNS if pattern.fullmatch(tidy)), None)
