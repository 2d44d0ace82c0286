"""The constants with which a house's meter is split."""

from dataclasses import dataclass

from shared.slots import SLOTS_PER_DAY


@dataclass(frozen=True)
class SolarParams:
    feed_in_kw: float = 0.05
    feed_in_slots: int = 3
    """A meter that feeds in this much, so often, has solar panels."""
    sunny_w_m2: float = 50.0
    quiet_share: float = 0.25
    """The yield is read from the slots this sunny, of which this share is taken to have no large load."""
    run_slots: int = 13
    """Without the irradiance, the devices are taken to pause at least once in this span."""


@dataclass(frozen=True)
class HeaterRuleParams:
    """Levels are shares of the heater's nominal power."""

    least_level: float = 0.8
    """Below this load it cannot be running."""
    longest_run_slots: int = 33
    rounds: int = 3
    """How often the house's usual load is learned again from the slots without the heater."""
    rare: float = 0.003
    """The density of a load never seen before."""
    after_running: float = 0.8
    after_block: float = 0.7
    after_idling: float = 0.02
    """The chance of running in a slot, by what the heater did in the slot before."""


@dataclass(frozen=True)
class PumpRuleParams:
    """Levels are shares of the pump's nominal power. Over a pair of values, a rule fades in."""

    least_level: float = 0.2
    """A smaller excess over the other loads is not the pump."""
    appliance_kw: float = 1.8
    appliance_duty: tuple[float, float] = (0.05, 0.2)
    """Nor is one below `appliance_kw` when it is so warm that α is below these."""
    window_slots: int = 49
    """The other loads' level is read from this span."""
    long_run_slots: int = 17
    """What lasts this long is no pump that cycles."""
    steady_slots: int = 13
    steady_level: tuple[float, float] = (0.2, 1.1)
    steady_share: tuple[float, float] = (0.15, 0.3)
    steady_duty: tuple[float, float] = (0.08, 0.15)
    """A pump modulates if an unbroken load between those levels fills that share of two days, at that α."""
    overload_slots: int = 5
    overload_level: float = 1.05
    steady_overload_level: float = 1.35
    """A load that stays this high for so long is a car or the like."""
    rebound_level: tuple[float, float] = (0.85, 1.7)
    """A run between these levels that begins or ends with a block is the pump's."""
    blocked_slots: int = 8
    max_standby_kw: float = 1.0
    """So many blocked slots show the house without its pump. Otherwise it is taken to draw at most this."""


@dataclass(frozen=True)
class DisaggregationParams:
    """The tuning. `benchmarks/homes.py` holds the pump's rule against simpler ones."""

    piece_slots: int = 14 * SLOTS_PER_DAY
    margin_slots: int = SLOTS_PER_DAY
    """Each piece is judged by itself, with this much on either side."""
    solar: SolarParams = SolarParams()
    heater: HeaterRuleParams = HeaterRuleParams()
    pump: PumpRuleParams = PumpRuleParams()
