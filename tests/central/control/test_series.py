import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from central.model.series import Series

VALUES = st.lists(
    st.one_of(st.integers(-500, 500), st.sampled_from([np.nan, np.inf])), min_size=1, max_size=9
)
SLOTS = st.integers(1000, 4000)


@given(st.lists(st.one_of(st.tuples(SLOTS, VALUES), SLOTS), max_size=12))
def test_it_behaves_as_a_dictionary_of_finite_values(steps):
    series, model = Series(), {}
    for step in steps:
        if isinstance(step, int):
            series.forget_before(step)
            model = {slot: value for slot, value in model.items() if slot >= step}
        else:
            series.put(*step)
            model |= {step[0] + index: value for index, value in enumerate(step[1]) if np.isfinite(value)}
    expected = [model.get(slot, np.nan) for slot in range(900, 4100)]
    np.testing.assert_array_equal(series.between(900, 4100), expected)
    np.testing.assert_array_equal(series.at(np.arange(900, 4100).reshape(2, -1)).ravel(), expected)
