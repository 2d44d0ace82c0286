"""The closed loop, under the benchmark's protocol."""

from collections.abc import Callable

from central.control.controller import Controller
from central.model.plan import Effort, Plan, car_command
from central.schemes.scheme import Scheme
from hil.plant.audit import rule_breaks
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.boards import Boards, PerfectBoards
from hil.sim.foresight import every_slots, scheme_for
from hil.sim.run import RuleEvent, Run, RunOptions, Trace, period_of
from hil.sim.world import Meters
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
    """Ripple until two days before the first scored day, then the scheme."""
    site, period = recording.site, period_of(recording, options)
    plant = Plant(recording)
    scheme = scheme_for(scheme, plant, options) if isinstance(scheme, str) else scheme
    every = every_slots(scheme, options)
    plant.follow_ripple(period.takeover_slot)
    meters = Meters(plant)
    boards = boards or PerfectBoards(site)
    boards.start(
        plant.slot, {device.id: plant.history(device.id, plant.slot) for device in site.relay_devices}
    )

    controller: Controller | None = None
    plans: list[Plan] = []
    interventions: list[RuleEvent] = []
    excused: set[RuleEvent] = set()
    for done, slot in enumerate(period.slots):
        meters.read()
        if not boards.central_is_up(slot):
            controller = None
        else:
            restarted = controller is None
            if controller is None:
                effort = Effort(work=options.work, seed=options.seed)
                controller = Controller(site, scheme, meters.observations, effort, options.cars_on_arrival)
                if plans:
                    controller.resume(plans[-1])
            boards.listen(slot, controller)
            if restarted or done % every == 0:
                plans.append(controller.plan(slot))
                boards.publish(plans[-1])
        switched = boards.switch(slot)
        # A charger keeps its last profile, whether central is up or not.
        latest = plans[-1] if plans else None
        cars = {id_: car_command(latest, id_, car.visit(slot), slot) for id_, car in plant.cars.items()}
        plant.advance(switched.commands | cars)
        interventions += [RuleEvent(slot, device, rule) for device, rule in switched.interventions.items()]
        excused |= {RuleEvent(slot, device, MIN_BLOCK) for device in switched.forced_release}
        if progress:
            progress(done + 1, len(period.slots))

    baseline = Plant(recording)
    baseline.follow_ripple(period.slots.stop)
    breaks = rule_breaks(plant, period.takeover_slot)
    return Run(
        site=site,
        scheme=scheme.name,
        options=options,
        period=period,
        trace=Trace.of(plant, period),
        baseline=Trace.of(baseline, period),
        plans=plans,
        interventions=interventions,
        broken_rules=[event for event in breaks if event not in excused],
        blocks_cut_short=[event for event in breaks if event in excused],
    )
