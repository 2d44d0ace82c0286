from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.control.state import SiteState, Stored
from central.control.validator import site_errors
from central.devices.site_file import read_site, site_toml
from central.drivers.registry import DRIVERS
from central.model.errors import InputError
from tests.central.schemes.sites import recording

NOW = 2_000_000
SITE = replace(recording().site, limit_kw=100.0, scheme="adaptive")
CHANGES = st.tuples(
    st.integers(0, 3), st.integers(-5, 20), st.integers(1, 20), st.sampled_from([None, 30, 150])
)


@given(st.lists(CHANGES, max_size=8))
def test_the_last_word_on_a_slot_holds_and_the_past_never_changes(changes):
    now, states, expected_kw = 0, {}, np.full(80, 100.0)
    for passed, start, length, limit_kw in changes:
        now += passed
        state = SiteState(SITE, (NOW + now) * 900, stored=Stored(states))
        first = now + max(start, 0)
        if limit_kw:
            state.limits.set(limit_kw, "anna", NOW + now + start, NOW + first + length)
            expected_kw[first : first + length] = limit_kw
        else:
            state.limits.clear("anna")
            expected_kw[now:] = 100
        assert state.limits.curve_kw(NOW, NOW + 80).tolist() == expected_kw.tolist()
        states = state.states


def test_a_site_that_flattens_takes_no_limit():
    with pytest.raises(InputError, match="give it a limit_kw"):
        SiteState(recording().site, NOW * 900).limits.set(50, "anna", None, NOW + 4)


def test_a_limit_chooses_adaptive_and_refuses_a_scheme_that_cannot_keep_it(tmp_path):
    (path := tmp_path / "site.toml").write_text(site_toml(SITE).replace('scheme = "adaptive"\n', ""))
    assert site_toml(read_site(path)) == site_toml(SITE)
    assert not list(site_errors(SITE, DRIVERS))
    [error] = site_errors(replace(SITE, scheme="l2"), DRIVERS)
    assert "l2 cannot plan for a limit" in error
