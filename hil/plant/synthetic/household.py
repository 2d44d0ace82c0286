"""A synthetic household's electricity, without its controlled devices."""

import numpy as np

from central.model.series import Floats
from hil.plant.kinds.kind import bump
from hil.plant.synthetic.weather import drift


def house_load_kw(hours: Floats, mean_kw: float, rng: np.random.Generator) -> Floats:
    """Returns a base load, a daily rhythm, and appliances that come and go."""
    awake = 0.15 + 0.6 * bump(hours, 7.3, 1.0) + 0.8 * bump(hours, 12, 1.2) + 1.3 * bump(hours, 19, 2.2)
    starts = rng.random(len(hours)) < 0.07 * awake
    appliances = np.convolve(starts * rng.uniform(1, 4, len(hours)), [1, 0.7, 0.3])[: len(hours)]
    shape = (0.4 + 0.7 * awake) * np.exp(0.2 * drift(len(hours), 8, rng)) + appliances
    return (mean_kw * shape / shape.mean()).round(3)
