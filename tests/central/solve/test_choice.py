from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.solve.choice import choose
from central.solve.problem import Goal


@settings(max_examples=40)
@given(st.integers(0, 9999), st.sampled_from([Goal("quadratic", 2.0), Goal("peak")]))
def test_the_choice_is_the_best_of_all_combinations(seed, goal):
    random = np.random.default_rng(seed)
    base_kw = random.integers(-20, 10, 7).astype(float)
    candidates_kw = [random.integers(0, 6, (random.integers(1, 4), 7)).astype(float) for _ in range(4)]
    rows = choose(base_kw, candidates_kw, goal, work=1.0)
    chosen_kw = base_kw + sum(own[row] for own, row in zip(candidates_kw, rows, strict=True))
    assert goal.value(chosen_kw) == min(goal.value(base_kw + sum(each)) for each in product(*candidates_kw))


@pytest.mark.parametrize(("cap_kw", "rows"), [(None, [1]), (8.0, [2])])
def test_the_cap_comes_before_the_squares(cap_kw, rows):
    candidates_kw = [np.array([[0.0, 0.0], [9.0, 9.0], [5.0, 5.0]])]
    assert choose(np.zeros(2), candidates_kw, Goal("quadratic", 9.0, cap_kw), work=1.0) == rows


def test_nothing_to_choose():
    assert choose(np.ones(3), [np.ones((1, 3)), np.ones((2, 3))], Goal("peak"), work=1.0) == [0, 0]
    assert choose(np.ones(3), [], Goal("peak"), work=1.0) == []
