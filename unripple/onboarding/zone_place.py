"""Where on earth a time zone is, for the sun of a site that gives no latitude."""

import re
from datetime import timedelta
from importlib.resources import files

from central.model.time import time_of
from hil.plant.synthetic.weather import TYPICAL_LATITUDE

_ANGLES = r"([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*"


def place_of_zone(timezone: str, slot: int) -> tuple[float, float]:
    """Returns the latitude and longitude of the zone's city, or of its meridian if it has none."""
    folder = files("tzdata") / "zoneinfo"
    cities, rules = ((folder / name).read_text(encoding="utf-8") for name in ("zone.tab", "tzdata.zi"))
    for name in (timezone, *re.findall(rf"^L (\S+) {re.escape(timezone)}$", rules, re.MULTILINE)):
        if city := re.search(rf"\t{_ANGLES}\t{re.escape(name)}\s", cities):
            return _degrees(city[1], city[2]), _degrees(city[3], city[4])
    moment = time_of(slot, timezone)
    offset = (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())
    return TYPICAL_LATITUDE, offset / timedelta(minutes=4)


def _degrees(whole: str, minutes: str) -> float:
    return round(int(whole) + int(whole[0] + minutes) / 60, 1)
