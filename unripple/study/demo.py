"""The whole chain on a small synthetic site, with an outage in it."""

from datetime import date, timedelta
from pathlib import Path

from central.model.time import day_start
from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.faults import Fault, FaultKind, Faults
from hil.rig.replay import replay
from hil.sim.loop import Progress
from hil.sim.run import Run, RunOptions
from shared.slots import SLOTS_PER_HOUR
from unripple.study.folders import write_run

OUTAGE_HOURS = 30
OUTAGE_BOARDS = ("house-01", "house-02")
_FIRST_DAY = date(2025, 1, 27)
_DAYS = 4
_WORK = 0.25


def run_demo(folder: Path, progress: Progress | None = None) -> Run:
    """Writes the run into `folder`, and the site beside it for the other commands to try."""
    recording = synthetic_recording(houses=8, cars=2, days=35)
    outage_slot = day_start(_FIRST_DAY + timedelta(days=1), recording.site.timezone) + 6 * SLOTS_PER_HOUR
    outages = (
        Fault(FaultKind.OUTAGE, outage_slot, OUTAGE_HOURS * SLOTS_PER_HOUR, board) for board in OUTAGE_BOARDS
    )
    options = RunOptions(_FIRST_DAY, _DAYS, work=_WORK)
    run = replay(recording, "l2", options, Faults(tuple(outages)), progress=progress)
    write_run(run, folder)
    write_recording(recording, folder / "site")
    return run
