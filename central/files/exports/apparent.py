"""Active power from what a transformer monitor logs in its place: apparent power, or currents."""

import re

import numpy as np

from central.files.cells.units import Quantity, Unit
from central.files.exports import vocabulary as words
from central.files.exports.channels import Channel
from central.files.reading import ImportOptions
from central.files.series.time_words import says
from central.files.spelling import listing
from central.model.errors import InputError
from central.model.series import Floats

_MAX_PHASE_V = 300


def apparent_candidates(channels: list[Channel]) -> list[Channel]:
    """Returns the channels in kVA or A. The A of `Phase A` is no unit, and the neutral carries no power."""
    currents = [
        c
        for c in _measuring(channels, Quantity.CURRENT)
        if not says(words.NEUTRAL, *c.titles)
        and (says(words.CURRENT, *c.titles) or not re.search(r"(?i)[ _]a$", c.name))
    ]
    phases = [channel for channel in currents if words.is_part(channel.name)]
    return _measuring(channels, Quantity.APPARENT) or phases or currents


def _measuring(channels: list[Channel], quantity: Quantity) -> list[Channel]:
    found = [c for c in channels if c.unit and c.unit.quantity is quantity and np.isfinite(c.values).any()]
    return [
        c for c in found if not any(says(w, *c.titles) for w in (words.EXTREME, words.RATING, words.INSIDE))
    ]


def active_values(
    channel: Channel, unit: Unit, channels: list[Channel], phases: int, options: ImportOptions
) -> Floats:
    """Returns the active part of the values.

    Times the unit's scale, they are kW or kWh. `phases` counts the channels that are added up.
    """
    if unit.quantity not in (Quantity.APPARENT, Quantity.CURRENT):
        return channel.values
    reading, beside = channel.series.body.reading, [c for c in channels if c.keys == channel.keys]
    factors = [
        c
        for c in beside
        if says(words.POWER_FACTOR, c.name) and 0 < np.nansum(abs(c.values)) <= len(c.values)
    ]
    factor: Floats | float = 1 if options.power_factor is None else options.power_factor
    if not 0 < factor <= 1:
        raise InputError("--power-factor: it must be above 0, and at most 1")
    if options.power_factor is None:
        factor = np.mean([abs(c.values) for c in factors], axis=0) if factors else 1
        source = (
            f"the power factor in {listing(c.name for c in factors)}" if factors else "a power factor of 1"
        )
        reading.assume(
            f"{unit.quantity} shows no feeding in, and is taken at {source} (if not: --power-factor)"
        )
    if unit.quantity is Quantity.APPARENT:
        return channel.values * factor
    if phases < 3 and not says(words.WHOLE, *channel.titles):
        reading.assume("each of three phases is taken to carry the current that the file gives")
        factor = factor * 3 / phases
    return channel.values * factor * _phase_volts(channel, _measuring(beside, Quantity.VOLTAGE), options)


def _phase_volts(current: Channel, voltages: list[Channel], options: ImportOptions) -> Floats | float:
    if options.voltage is not None:
        if not 0 < options.voltage < 1e6:
            raise InputError("--voltage: give the voltage between phases in V, such as 400")
        return options.voltage / 3**0.5
    source = f"the voltage in {listing(c.name for c in voltages)}" if voltages else "400 V between phases"
    current.series.body.reading.assume(f"currents become power at {source} (if not: --voltage)")
    to_neutral = []
    for voltage in voltages:
        volts = voltage.values * (voltage.unit.scale if voltage.unit else 1)
        between = np.nanmedian(volts) > _MAX_PHASE_V and not says(words.NEUTRAL, *voltage.titles)
        to_neutral.append(volts / 3**0.5 if between else volts)
    return np.mean(to_neutral, axis=0) if voltages else 400 / 3**0.5
