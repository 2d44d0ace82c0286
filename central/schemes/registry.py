"""Every scheme that a utility can run, with its words and its colour."""

from collections.abc import Mapping

from central.files.spelling import nearest
from central.model.errors import InputError
from central.schemes.fixed import FixedScheme, ripple_wishes
from central.schemes.paper import PaperScheme
from central.schemes.scheme import Scheme, SchemeInfo


def _adaptive() -> Scheme:
    from central.schemes.adaptive.scheme import AdaptiveScheme  # Late: it loads the solver.

    return AdaptiveScheme()


SCHEMES = {
    "none": SchemeInfo(
        lambda: FixedScheme("none", lambda given: {}),
        "#8a6d3b",
        "No control: nothing is ever blocked, and cars charge on arrival.",
        solves="nothing",
    ),
    "ripple": SchemeInfo(
        lambda: FixedScheme("ripple", lambda given: ripple_wishes(given.site, given.slot)),
        "#8b96a1",
        "Today's fixed timetable, with cars charging on arrival. Every cut is measured against it.",
        solves="nothing",
    ),
    "l1-pilot": SchemeInfo(
        lambda: PaperScheme("l1-pilot", formulation="l1-pilot", warm_start=False),
        "#cc79a7",
        "As the paper's pilot ran it: l1 without its check on late blocks, or a warm start.",
    ),
    "l1": SchemeInfo(
        lambda: PaperScheme("l1", formulation="l1"),
        "#e69f00",
        "Plans on a forecast, and takes a water heater to draw full power whenever it is released.",
    ),
    "l2": SchemeInfo(
        lambda: PaperScheme("l2"),
        "#0072b2",
        "The paper's recommendation: plans on a forecast, and knows that a water heater is soon full.",
    ),
    "adaptive": SchemeInfo(
        _adaptive,
        "#d55e00",
        "Learns the site's load and devices from their history, and plans for the expected peak.",
        solves="the peak",
        keeps_limit=True,
    ),
}


def known_scheme(name: str, schemes: Mapping[str, SchemeInfo] = SCHEMES) -> str:
    """Returns the name as the registry spells it."""
    if (tidy := name.strip().lower()) not in schemes:
        meant = f"; did you mean {close!r}?" if (close := nearest(name, schemes)) else ""
        raise InputError(f"unknown scheme {name!r}: choose from {', '.join(schemes)}{meant}")
    return tidy


def make_scheme(name: str) -> Scheme:
    return SCHEMES[known_scheme(name)].make()
