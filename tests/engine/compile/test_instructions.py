"""Large models, which run from instructions, against compiled code and against theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from quaranta.engine.compile import layout
from tests.engine.studies import SIR, run, sir
from tests.engine.test_doses import GROUPS, REGIONS

EVERYTHING = {
    "flows": SIR["flows"]
    | {
        "imports": {"to": "I", "inflow": "if(t >= 5 and not t > 9, 3, abs(sin(t))) + ceil(t / 9)"},
        "deaths": {"from": "R", "rate": "min(M, 50) ^ 0.5 / 1e3 + log10(1 + w) * (I != 0) / 1e3"},
        "shots": {"from": "S", "to": "R", "people": "3e4 * exp(-national(I) / 1e6)"},
    },
    "memories": {"M": {"of": "infections + shots", "delay": 4, "stages": 3}},
    "variables": {"w": {"change": "-w + I / population"}},
}


@pytest.mark.parametrize("population", [{"size": 1e6}, {"regions": REGIONS, "groups": GROUPS}])
def test_instructions_give_what_compiled_code_does(population, monkeypatch):
    study = sir(
        50,
        model=EVERYTHING,
        population=population,
        parameters={"price": {"by_day": {0: 1, 9: 2}}},
        outcomes={"days": "total(I)", "cost": "total(price * (shots + recoveries))"},
    )
    compiled = run(study)
    monkeypatch.setattr(layout, "_MOST_COMPILED", 0)
    instructed = run(study)
    for name in ("S", "I", "R", "M", "w", "imports", "unused_shots", "summary"):
        assert_allclose(instructed[name], compiled[name], rtol=1e-5, atol=0.01)


def test_a_chain_of_a_thousand_compartments_spreads_as_a_poisson_count():
    names = [f"C{i}" for i in range(1000)]
    steps = {f"f{i}": {"from": names[i], "to": names[i + 1], "rate": 2} for i in range(999)}
    study = {"format": 1, "time": {"days": 5}, "population": {"size": 1e6, "groups": GROUPS}}
    study |= {"model": {"compartments": names, "flows": steps}, "outcomes": {"x": "final(C9)"}}
    last = run(study).sel(day=5)
    people = [last[name].sum() for name in names[:30]]
    assert_allclose(people, 1e6 * poisson.pmf(np.arange(30), 10), rtol=1e-5)


def test_a_long_sum_needs_no_brackets():
    terms = " + ".join(f"{i} * gamma - 1" for i in range(500))
    result = run(sir(1, outcomes={"sum": terms, "test": f"{terms} > 24449"}))
    assert_allclose(result["summary"], [0.2 * 499 * 250 - 500, 1])
