import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from central.forecast.disaggregation.windows import running_mean, running_min, running_quantile, sustained


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=60), st.sampled_from([1, 3, 5, 13, 23]))
def test_the_windows_agree_with_scipy(values, width):
    values = np.array(values)
    assert (running_min(values, width) == ndimage.minimum_filter1d(values, width, mode="nearest")).all()
    assert (sustained(values, width) == ndimage.grey_opening(values, width, mode="nearest")).all()
    assert running_mean(values, width) == pytest.approx(ndimage.uniform_filter1d(values, width), abs=1e-9)
    if len(values) >= width:
        assert running_quantile(values, width, 0.5) == pytest.approx(ndimage.median_filter(values, width))
