from hypothesis import given

from hil.plant.audit import broken_limits
from shared.verifier import verify_schedule
from tests.central.solve import cases
from tests.equations import broken_equations

RULE_OF = {1: "daily_budget", 2: "max_block", 3: "min_release", 5: "min_block", 6: "no_room"}


@given(cases.contracts(), cases.commands(longest_run=14), cases.commands(192, longest_run=14))
def test_it_passes_what_the_verifier_applies_and_finds_the_first_wish_that_it_changes(
    contract, before, wishes
):
    history = verify_schedule(contract, cases.FREE, before)[0]
    applied, changed = verify_schedule(contract, history, wishes)
    assert broken_limits(contract.limits(), history + applied) == []
    found = [(index - 96, rule) for index, rule in broken_limits(contract.limits(), history + wishes)]
    assert found[:1] == changed[:1]
    by_the_paper = {
        (slot, RULE_OF[number]) for slot, number in broken_equations(contract.limits(), history, wishes)
    }
    assert set(found[:1]) <= by_the_paper
