from datetime import date

import numpy as np
import pytest

from central.model.time import day_slots
from central.web.charts.figure import figure_html, local_times
from central.web.charts.timeline import Curve, timeline_figure
from hil.plant.synthetic.site import synthetic_recording


@pytest.mark.parametrize("day", [date(2025, 3, 30), date(2025, 7, 1), date(2025, 10, 26)])
def test_local_times_always_rise_and_keep_the_wall_clock(day):
    times = local_times(day_slots(day, "Europe/Zurich"), "Europe/Zurich")
    assert times == sorted(set(times))
    assert (times[0], times[-48], times[-1]) == (f"{day}T00:00", f"{day}T12:00", f"{day}T23:45")


def test_a_timeline_marks_blocks_and_charging_and_leaves_gaps():
    heater, pump, car = synthetic_recording(houses=1, days=1).site.devices
    released = {car: [0, 1, 0], heater: [0, 1, np.nan], pump: [1, 1, 0]}
    figure = timeline_figure(0, "UTC", [Curve("load", [1, np.nan, 3])], released)
    rows = {trace["y0"]: trace["z"] for trace in figure["data"] if trace["type"] == "heatmap"}
    labels = figure["layout"]["yaxis2"]["ticktext"]
    assert {labels[row]: z for row, (z,) in rows.items()} == {
        pump.id: [0, 0, 1],
        heater.id: [1, 0, None],
        car.id: [0, 1, 0],
    }
    assert '"y":[1.0,null,3.0]' in figure_html(figure, "")
