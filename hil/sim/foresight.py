"""The named door through which a scheme may see the future. Nothing in `central` can reach it."""

from dataclasses import replace

from central.devices.car import CarLoad
from central.forecast.planning_input import PlanningInput
from central.forecast.similar_day import Forecast, similar_day_forecast
from central.model.time import HORIZON_SLOTS
from central.schemes.paper import PaperScheme
from central.schemes.registry import SCHEMES
from central.schemes.scheme import Scheme, SchemeInfo
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.run import RunOptions


def with_coming_visits(recording: Recording, given: PlanningInput) -> PlanningInput:
    """Adds the cars that will arrive within the horizon."""
    loads = {load.id: load for load in given.devices}
    for visit in recording.visits:
        if 0 <= visit.arrival_slot - given.slot < HORIZON_SLOTS and isinstance(
            car := loads[visit.device], CarLoad
        ):
            loads[car.id] = replace(car, visits=(*car.visits, visit))
    return replace(given, devices=tuple(loads.values()))


def _l2_on_the_true_load(plant: Plant, options: RunOptions) -> Scheme:
    def forecast(given: PlanningInput) -> Forecast:
        """Returns the true load. α is `l2`'s, and so is P_ref unless one is given."""
        estimate, recording = similar_day_forecast(given), plant.recording
        reference_kw = estimate.reference_kw if options.reference_kw is None else options.reference_kw
        true_kw = recording.inflexible_kw[recording.rows_ahead(given.slot, HORIZON_SLOTS)]
        return Forecast(true_kw, reference_kw, estimate.heat_pump_duty)

    return PaperScheme("l2-pf", forecast)


def _ideal(plant: Plant, options: RunOptions) -> Scheme:
    from hil.sim.ideal import IdealScheme  # Late: it loads the solver.

    return IdealScheme(plant)


WITH_FORESIGHT = {
    "l2-pf": SchemeInfo(
        _l2_on_the_true_load,
        "#56b4e9",
        "l2, told the future load and every car's visit. It cannot be run on a real grid.",
    ),
    "ideal": SchemeInfo(
        _ideal,
        "#009e73",
        "The best plan found when every tank and the future are known. It cannot be run on a real grid.",
        solves="the peak",
        every_slots=24,
    ),
}
ALL_SCHEMES = SCHEMES | WITH_FORESIGHT
