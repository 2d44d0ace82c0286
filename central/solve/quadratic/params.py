"""How the solver spends its effort."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParams:
    """A pair fades from its first value to its second as a round goes on."""

    bound_rounds: int = 30
    """Steps of the lower bound at the default effort. Any effort gets from half to five times as many."""
    rounds: tuple[int, int] = (2, 5)
    """Rounds of shaking, kicking and descending: by work, and under a time limit."""
    enough_gap: tuple[float, float] = (1e-5, 1e-9)
    """The proven distance from the optimum at which it stops, likewise."""
    shake_moves: int = 40
    kick_moves: int = 24
    """Moves for each device and round, at the default effort."""
    l1_work: float = 0.6
    """L1's share of those: its heaters have far more schedules, so each move costs more."""
    shake_noise: tuple[float, float] = (0.35, 0.08)
    kick_noise: float = 1.2
    """The noise on the load that a device answers, in units of the devices' mean power."""
    kick_tolerance: tuple[float, float] = (0.5, 0.05)
    """The rise in cost that a move is allowed, in the square of that unit."""
    kick_answers: tuple[int, int] = (2, 12)
    """The range of how many devices answer a kick."""
    cap_penalty: tuple[float, float] = (10.0, 1e3)
    """The weight of the squared excess over a cap."""
    peak_depth: tuple[float, float] = (1.0, 0.5)
    """With the peak as the objective: how much of the gap to the bound is penalised below the peak."""
    peak_floor: float = 0.1
    """The least such depth, in units of the mean power."""
    peak_flatness: float = 3e-4
    """The weight of a flat load beside a low peak."""
    rivals: int = 8
    """How many earlier plans are kept as CP-SAT's candidates."""
    choice_candidates: tuple[int, int] = (24, 80)
    """How many schedules CP-SAT chooses among, for squares and for the peak."""
    choice_work: tuple[float, float] = (0.004, 0.05)
    """CP-SAT's deterministic time at the default effort, and the most in one choice."""
