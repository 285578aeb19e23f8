"""In any model, each compartment changes by its flows and by nothing else."""

import pytest
from numpy.testing import assert_allclose

from tests.engine.random_studies import Dice
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, flows, run, sir


def random_model(seed):
    dice = Dice(seed)
    names = ["S", "I", *(f"X{i}" for i in range(dice.pick(1, 2, 4)))]
    described = {"infections": "S -> I: beta * exposure(I)"}
    for index, source in enumerate(names * 2):
        other, rate = dice.pick(*names), dice.number(0.01, 0.12)
        factor = dice.pick("1", f"exposure({other})", "(1 + sin(t))", f"{other} / (1 + {other})")
        target = dice.pick(*(name for name in names if name != source), *[""] * (seed % 2))
        described[f"f{index}"] = f"{source} -> {target}: {rate} * {factor}"
    described |= {"arrivals": f"-> {dice.pick(*names)}: 0.01 * population"} if seed % 2 else {}
    return flows(**described), dice.pick({"size": 300}, TWO_GROUPS | TWO_REGIONS)


@pytest.mark.parametrize("replicates", [0, 10])
@pytest.mark.parametrize("seed", range(6))
def test_people_are_conserved(seed, replicates):
    model, population = random_model(seed)
    measure = {"scale": {"contacts": 0.3}, "start": {"when": "I > 0.1 * population"}, "ramp": 2.5}
    model |= {"time": "daily"} if seed >= 4 else {}
    study = sir(60, seeded=20, model=model, population=population, interventions={"m": measure})
    result = run(study, replicates=replicates)
    slack = 0 if replicates else 1e-12 * population["size"]
    for name in model["compartments"]:
        signs = {
            x: (f.get("to") == name) - (f.get("from") == name) for x, f in model["flows"].items()
        }
        moved = sum(sign * result[flow] for flow, sign in signs.items()).cumsum("day")
        assert_allclose(result[name] - result[name].sel(day=0), moved, rtol=0, atol=slack)
        assert result[name].min() >= 0
    if seed % 2 == 0:
        everyone = sum(result[name] for name in model["compartments"])
        assert abs(everyone - result["population"]).max() <= slack
