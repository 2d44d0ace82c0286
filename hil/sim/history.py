"""A recording's past as the history that a live site starts from."""

from pathlib import Path

import pandas as pd

from central.devices.site_file import SITE_FILE, site_toml
from central.files.tables import write_table
from central.model.observations import Observations
from central.model.series import Floats
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.run import Run
from hil.sim.world import observed


def study_history(folder: Path) -> Observations:
    """What a utility would have measured, had the study site followed ripple throughout its data."""
    plant = Plant(load_recording(folder))
    plant.follow_ripple(plant.recording.stop_slot)
    return observed(plant)


def write_live_site(plant: Plant, folder: Path) -> None:
    """`site.toml`, and what has been measured so far."""
    recording, site = plant.recording, plant.recording.site
    span = (recording.first_slot, plant.slot)
    tables: dict[str, dict[str, Floats]] = {
        "transformer": {"power_kw": plant.transformer_kw(*span)},
        "house_meters": {house: plant.house_meter_kw(house, *span) for house in site.houses},
        "weather": {
            "temperature_c": recording.temperature_c[recording.rows(*span)],
            "irradiance_w_m2": recording.irradiance_w_m2[recording.rows(*span)],
        },
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SITE_FILE).write_text(site_toml(site), "utf-8")
    for name, columns in tables.items():
        write_table(folder / f"{name}.csv", pd.DataFrame(columns, index=pd.RangeIndex(*span)).round(3))


def observed_after(recording: Recording, run: Run) -> Observations:
    plant = Plant(recording)
    plant.follow_ripple(run.period.takeover_slot)
    plant.advance(run.trace.commands, len(run.period.slots))
    return observed(plant)
