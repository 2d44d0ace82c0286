"""The closed loop, under the benchmark's protocol."""

import math
from collections.abc import Callable
from functools import partial

from central.control.controller import Controller
from central.control.memory import HISTORY_DAYS
from central.control.state import CYCLE_SECOND, SiteState, Stored
from central.model.plan import Effort, Plan
from central.schemes.registry import known_scheme
from central.schemes.scheme import Scheme, SchemeInfo
from hil.plant.audit import RuleEvent, rule_breaks
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.boards import Boards
from hil.sim.foresight import ALL_SCHEMES, WITH_FORESIGHT, with_coming_visits
from hil.sim.limits import studied_site, tell_limits
from hil.sim.run import Run, RunOptions, Trace, period_of
from hil.sim.world import VirtualSite
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY
from shared.verifier import MIN_BLOCK

Progress = Callable[[int, int], None]
"""Called with the slots done, and their total."""


def run_loop(
    recording: Recording,
    scheme: str | Scheme,
    options: RunOptions,
    boards: Boards | None = None,
    progress: Progress | None = None,
) -> Run:
    """Returns a run: ripple until two days before the first scored day, then the scheme.

    As under `serve`, each slot is planned in the one before.
    """
    site, period = studied_site(recording.site, scheme, options), period_of(recording, options)
    plant, boards = Plant(recording), boards or Boards(site.relay_devices)
    plant.follow_ripple(period.takeover_slot)
    world = VirtualSite(plant, plant.slot, ripple_on_cars=scheme == "ripple")
    # A researcher's function was always shown the whole past.
    whole_days = len(recording.other_kw) // SLOTS_PER_DAY + 1
    history_days = options.history_days or (HISTORY_DAYS if isinstance(scheme, str) else whole_days)

    def started(stored: Stored | None = None) -> SiteState:
        # The plant's readings are true, however far they pass the rating.
        state = SiteState(
            site, (plant.slot - 1) * SLOT_SECONDS + CYCLE_SECOND, history_days, stored, math.inf
        )
        world.tell_history(state)
        return state

    controller, every = controller_for(scheme, started(), plant, options)
    boards.start(controller.state, {d.id: plant.history(d.id, plant.slot) for d in site.relay_devices})
    plans: list[Plan] = []
    interventions: list[RuleEvent] = []
    cut_short: set[RuleEvent] = set()
    unsteered: set[int] = set()
    for done, slot in enumerate(period.slots):
        if not (is_up := boards.central_is_up(slot)):
            unsteered.add(slot)
        elif slot - 1 in unsteered:
            controller.state = started(Stored(controller.state.states, controller.state.plans.recent))
            boards.connect(controller.state)
        if is_up and (done % every == 0 or slot - 1 in unsteered):
            tell_limits(controller.state, options.limit_windows)
            plans.append(controller.plan())
            boards.publish(plans[-1])
        switched = boards.switch(slot)
        if is_up:
            world.tell(controller.state)
        world.run_slot(switched.commands, controller.state if is_up else None)
        controller.state.take_change()
        interventions += [RuleEvent(slot, device, rule) for device, rule in switched.interventions.items()]
        cut_short |= {RuleEvent(slot, device, MIN_BLOCK) for device in switched.forced_release}
        if progress:
            progress(done + 1, len(period.slots))

    baseline = Plant(recording)
    baseline.follow_ripple(period.slots.stop)
    # A car that starts because its pause expired without central is as it should be.
    breaks = [
        e
        for e in rule_breaks(plant, period.takeover_slot)
        if not (e.device in plant.cars and e.slot in unsteered)
    ]
    return Run(
        site=site,
        scheme=controller.scheme.name,
        options=options,
        period=period,
        trace=Trace.of(plant, period),
        baseline=Trace.of(baseline, period),
        plans=plans,
        interventions=interventions,
        broken_rules=[event for event in breaks if event not in cut_short],
        blocks_cut_short=[event for event in breaks if event in cut_short],
    )


def controller_for(
    scheme: str | Scheme, state: SiteState, plant: Plant, options: RunOptions
) -> tuple[Controller, int]:
    """Returns the controller, and after how many slots it plans again."""
    effort = Effort(work=options.work, seed=options.seed, solver=options.solver or state.site.solver)
    if not isinstance(scheme, str):
        return Controller(
            state, scheme, effort, options.cars_on_arrival
        ), options.every_slots or SchemeInfo.every_slots
    info = ALL_SCHEMES[name := known_scheme(scheme, ALL_SCHEMES)]
    info.check_solver(name, options.solver or "auto")
    if name in WITH_FORESIGHT:
        foresight = partial(with_coming_visits, plant.recording)
        controller = Controller(state, info.make(plant, options), effort, options.cars_on_arrival, foresight)
    else:
        controller = Controller(state, info.make(), effort, options.cars_on_arrival)
    return controller, options.every_slots or info.every_slots
