import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.model.series import to_array, to_commands
from central.solve.peak.kernels import MAX_SLOTS, keep_contracts
from central.solve.peak.tank import TankModel, scratch_for, simulate, tank_records
from shared.commands import last_day
from shared.verifier import verify_schedule
from tests.central.solve.cases import commands, contracts, histories


@settings(max_examples=250)
@given(st.data(), st.one_of(contracts(), contracts((1, 95), 95)), st.sampled_from([3, 12, 96]))
def test_the_compiled_verifier_applies_what_a_board_does(data, contract, longest_run):
    history, wishes = data.draw(histories(contract)), data.draw(commands(MAX_SLOTS, longest_run))
    tanks = tank_records([TankModel(1, 1, np.zeros((1, 1)), 0, 0, 1, -1)])
    tanks["budget"], tanks["min_block"], tanks["max_block"], tanks["min_release"] = contract.limits()
    tanks["commands"] = to_array(last_day(history) + wishes)
    keep_contracts(tanks, scratch_for(MAX_SLOTS))
    assert to_commands(tanks["commands"][0, 96:]) == verify_schedule(contract, history, wishes)[0]


def test_each_member_makes_up_a_block_as_far_as_its_own_reserve_goes():
    tank = TankModel(4, 4, np.full((12, 2), 0.5), level_kwh=0, running=0, band_kwh=0.4, empty_kwh=[-1, -9])
    power_kw = simulate([tank], to_array("000011111111")[None]).power_kw[0]
    assert power_kw.T.tolist() == [[0] * 4 + [4, 4, 4, 0, 0, 4, 4, 0], [0] * 4 + [4, 4, 4, 4, 4, 0, 0, 4]]


def test_a_horizon_beyond_the_records_is_refused():
    with pytest.raises(ValueError, match="slots at a time"):
        scratch_for(MAX_SLOTS + 1)
