"""A researcher's function, made into a scheme."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from central.forecast.planning_input import CannotPlanError, PlanningInput
from central.forecast.similar_day import Forecast, similar_day_forecast
from central.model.errors import InputError
from central.model.plan import Answer
from central.model.series import to_commands
from central.model.time import HORIZON_SLOTS
from central.schemes.fixed import permitted_schedules
from central.schemes.paper import PaperScheme
from central.schemes.scheme import Scheme, Task
from unripple.study.outlook import Outlook

OwnScheme = Callable[[Outlook], Mapping[str, str | ArrayLike]]
OwnForecaster = Callable[[Outlook], ArrayLike]


@dataclass
class WishingScheme:
    """Relays get what the verifier makes of the wishes. What has no wish runs freely."""

    name: str
    function: OwnScheme

    def prepare(self, given: PlanningInput) -> Task:
        schedules = permitted_schedules(given, wishes := self._wishes(given))
        changed = any(schedules[d.id] != wishes[d.id] for d in given.site.relay_devices if d.id in wishes)
        notes = ("some wishes broke a contract, so the verifier changed them",) if changed else ()
        return Task(partial(Answer, schedules, {}, 0.0), notes=notes)

    def _wishes(self, given: PlanningInput) -> dict[str, str]:
        returned: Any = self.function(Outlook(given))
        if not hasattr(returned, "items"):
            raise InputError(f"{self.name} must return commands by device id, not {type(returned).__name__}")
        known, wishes = {device.id for device in given.devices}, {}
        for device, wish in returned.items():
            if device not in known:
                raise InputError(
                    f"{self.name} returned commands for {device!r}, which is no device of the site"
                )
            commands = _numbers(list(wish) if isinstance(wish, str) else wish)
            if commands is None or not np.isin(commands, (0, 1)).all():
                raise InputError(
                    f"{self.name} must return {HORIZON_SLOTS} commands for {device}, each 0 or 1"
                )
            wishes[device] = to_commands(commands)
        return wishes


def forecasting_scheme(name: str, function: OwnForecaster) -> Scheme:
    """`l2` on another forecast of the inflexible load."""
    return PaperScheme(name, partial(_forecast, name, function))


def _forecast(name: str, function: OwnForecaster, given: PlanningInput) -> Forecast:
    usual = similar_day_forecast(given)
    if (inflexible_kw := _numbers(function(Outlook(given)))) is None:
        raise InputError(f"{name} must return {HORIZON_SLOTS} finite numbers: the inflexible load in kW")
    # P_ref is the mean total load, so it moves with the forecast.
    shift_kw = float((inflexible_kw - usual.inflexible_kw).mean())
    return replace(usual, inflexible_kw=inflexible_kw, reference_kw=usual.reference_kw + shift_kw)


def _numbers(values: Any) -> np.ndarray | None:
    try:
        numbers = np.array(values, np.float64)
    except (TypeError, ValueError):
        return None
    return numbers if numbers.shape == (HORIZON_SLOTS,) and np.isfinite(numbers).all() else None


class Watched:
    """The controller survives any error by falling back. A researcher needs to see it, so it is kept here."""

    def __init__(self, scheme: Scheme) -> None:
        self.name = scheme.name
        self.error: Exception | None = None
        self._scheme = scheme

    def prepare(self, given: PlanningInput) -> Task:
        try:
            return self._scheme.prepare(given)
        except CannotPlanError:
            raise
        except Exception as error:
            self.error = error
            raise
