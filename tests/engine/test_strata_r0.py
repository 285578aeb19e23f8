"""No label of the first compartment is taken to carry infection."""

import pytest

import quaranta
from tests.study.strata.test_meaning import SIR, changed


def test_a_rate_that_grows_with_the_susceptible_is_no_infection():
    jabs = {"from": "S[none]", "to": "S[full]", "rate": "0.01 * S / population"}
    study = changed(SIR, model={"strata": {"vaccine": ["none", "full"]}}, flows={"jabs": jabs})
    found = quaranta.check(study)
    assert (found["infected"], found["r0"]) == (["I"], pytest.approx(2.5))
