"""CP-SAT picks one candidate power profile for each device. It knows nothing of what the devices are."""

from collections.abc import Sequence

import numpy as np
from ortools.sat.python import cp_model

from central.model.series import Floats
from central.solve.problem import Goal

STEPS = 1000
"""CP-SAT counts in whole numbers: the largest change that one candidate makes is so many steps."""


def choose(
    base_kw: Floats,
    candidates_kw: Sequence[Floats],
    goal: Goal,
    work: float,
    seconds: float | None = None,
    seed: int = 0,
) -> list[int]:
    """Returns the row to take from each device's candidates. It is never worse than taking every first row.

    `base_kw` is the load without the devices, of any length. `work` is CP-SAT's deterministic time.
    The quadratic model grows with the square of the candidates, and does best with a few dozen.
    """
    first = [0] * len(candidates_kw)
    options = [(device, row) for device, rows in enumerate(candidates_kw) for row in range(1, len(rows))]
    changes_kw = np.array([candidates_kw[device][row] - candidates_kw[device][0] for device, row in options])
    if not options or np.abs(changes_kw).max() < 1e-6:
        return first
    load_kw = base_kw + sum(rows[0] for rows in candidates_kw)
    model = _ChoiceModel(load_kw, changes_kw, [device for device, _ in options])
    if goal.objective == "peak":
        model.minimise_peak()
    else:
        model.minimise_squares(goal.reference_kw)
        if goal.cap_kw is not None:
            model.hold_cap(goal.cap_kw)
    taken = model.solve(work, seconds, seed)
    # The model is rounded, so the true goal has the last word.
    if goal.rank(load_kw + changes_kw[taken].sum(axis=0)) >= goal.rank(load_kw):
        return first
    rows = dict(options[option] for option in taken)
    return [rows.get(device, 0) for device in range(len(candidates_kw))]


class _ChoiceModel:
    """Everything is a change from the first rows, so all zeros is a complete, feasible hint."""

    def __init__(self, load_kw: Floats, changes_kw: Floats, owners: list[int]) -> None:
        self._load_kw, self._owners = load_kw, np.array(owners)
        self._step_kw = float(np.abs(changes_kw).max()) / STEPS
        self._changes = changes_kw / self._step_kw
        self._model = cp_model.CpModel()
        self._takes = [self._variable(1) for _ in owners]
        rivals: dict[int, list[cp_model.IntVar]] = {}
        for owner, takes in zip(owners, self._takes, strict=True):
            rivals.setdefault(owner, []).append(takes)
        for group in rivals.values():
            self._model.add_at_most_one(group)
        # How far each slot's load can rise and fall, in steps.
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._rises = np.maximum(0, np.maximum.reduceat(self._changes, starts)).sum(axis=0)
        self._falls = np.maximum(0, np.maximum.reduceat(-self._changes, starts)).sum(axis=0)

    def minimise_squares(self, reference_kw: float) -> None:
        """Sets the objective to equation (36), multiplied out: a term for each candidate, and one for each
        pair that overlaps.
        """
        overlaps = self._changes @ self._changes.T
        alone = 2 * self._changes @ (self._load_kw - reference_kw) / self._step_kw + overlaps.diagonal()
        terms, weights = list(self._takes), alone.tolist()
        pairs = np.triu(np.abs(overlaps) >= 1) & (self._owners[:, None] != self._owners)
        for one, other in np.argwhere(pairs).tolist():
            both = self._variable(1)
            terms.append(both)
            weights.append(2 * overlaps[one, other])
            if weights[-1] > 0:
                self._model.add_bool_or(both, ~self._takes[one], ~self._takes[other])
            else:
                self._model.add_implication(both, self._takes[one])
                self._model.add_implication(both, self._takes[other])
        scale = min(1.0, 2.0**40 / max(1.0, *map(abs, weights)))
        self._model.minimize(cp_model.LinearExpr.weighted_sum(terms, [round(scale * w) for w in weights]))

    def minimise_peak(self) -> None:
        """Sets the objective to equation (28)."""
        load = self._load_kw / self._step_kw
        floor = max(0.0, (load - self._falls).max(), (-load - self._rises).max())
        peak = np.abs(load).max()
        cut = self._variable(int(peak - floor))
        for sign, reach in ((1, self._rises), (-1, self._falls)):
            for slot in np.flatnonzero(sign * load + reach > floor):
                self._model.add(cut + sign * self._shift(slot) <= int(peak - sign * load[slot]))
        self._model.maximize(cut)

    def hold_cap(self, cap_kw: float) -> None:
        """Demands that no slot passes the cap, or gets worse where it is past already."""
        limits_kw = np.maximum(cap_kw, np.abs(self._load_kw))
        for sign, reach in ((1, self._rises), (-1, self._falls)):
            room = (limits_kw - sign * self._load_kw) / self._step_kw
            for slot in np.flatnonzero(reach > room):
                self._model.add(sign * self._shift(slot) <= int(room[slot]))

    def solve(self, work: float, seconds: float | None, seed: int) -> list[int]:
        solver = cp_model.CpSolver()
        settings = solver.parameters
        settings.num_workers, settings.random_seed = 1, seed % 2**31
        settings.max_deterministic_time = work
        if seconds is not None:
            settings.max_time_in_seconds = seconds
        settings.catch_sigint_signal = False
        # These models are small and already tight: preparing them costs more than it saves.
        settings.cp_model_presolve = False
        settings.linearization_level = 2
        settings.cp_model_probing_level = settings.symmetry_level = 0
        if solver.solve(self._model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return []
        return [option for option, takes in enumerate(self._takes) if solver.value(takes)]

    def _shift(self, slot: np.intp) -> cp_model.LinearExpr:
        used = np.flatnonzero(self._changes[:, slot])
        steps = np.rint(self._changes[used, slot]).astype(int).tolist()
        return cp_model.LinearExpr.weighted_sum([self._takes[option] for option in used], steps)

    def _variable(self, high: int) -> cp_model.IntVar:
        variable = self._model.new_int_var(0, high, "")
        self._model.add_hint(variable, 0)
        return variable
