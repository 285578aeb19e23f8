"""Each short form equals the same model written out by hand, on randomly generated studies."""

import itertools

import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta.engine.compile.layout import input_bases
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.r0.state_at_time import Conditions, StateAtTime
from quaranta.engine.workspace.mixing import contact_matrices
from quaranta.engine.workspace.parameter_arrays import ParameterArrays
from quaranta.study.load import load_resolved

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


class Pair:
    """One random study, in its short form and with every compartment and flow spelt out."""

    def __init__(self, seed, most=3, **model):
        self.random = random = np.random.default_rng(seed)
        self.doses = ["none", "one", "two"][: random.integers(2, most + 1)]
        self.variants = ["wild", "delta", "omicron"][: random.integers(1, most + 1)]
        self.stages = {name: int(random.integers(1, most + 1)) for name in "EIR"}
        self.by_hand = bool(random.integers(2))
        self.values = {
            "protection": {d: self.number(0.2, 1) for d in self.doses},
            "infectiousness": {
                d: {"young": self.number(0.5, 1), "old": self.number(0.5, 1)} for d in self.doses
            },
            "fatality": {
                d: {"by_day": {0: self.number(0, 0.1), 20: self.number(0, 0.1)}} for d in self.doses
            },
            "beta": {v: self.number(0.4, 0.7) for v in self.variants},
            "escape": {a: {b: self.number(0, 0.5) for b in self.variants} for a in self.variants},
        }
        regions = pd.DataFrame({"region": ["A", "B"], "population": [6e4, 4e4]})
        travel = pd.DataFrame(
            {"origin": ["A", "B"], "destination": ["B", "A"], "people": [900, 700]}
        )
        self.common = {
            "format": 1,
            "time": {"days": 60},
            "population": {
                "regions": {"file": regions},
                "mobility": {"file": travel},
                "groups": {"young": 0.7, "old": 0.3},
                "contacts": {"matrix": [[1.2, 0.3], [0.7, 0.5]]},
            },
        }
        self.model = model

    def number(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def short(self):
        force = "exposure(infectiousness * I)"
        if self.by_hand:
            force = "sum(infectiousness * I) / (S + E + I + R)"
        flows = {
            "infections": {"from": "S", "to": "E", "rate": "protection * force"},
            "again": {"from": "R", "to": "E", "rate": "escape * protection * force"},
            "onsets": {"from": "E", "to": "I", "rate": "1/6"},
            "recoveries": {"from": "I", "to": "R", "rate": "(1 - fatality) / 7"},
            "deaths": {"from": "I", "to": "D", "rate": "fatality / 7"},
            "waning": {"from": "R", "to": "S", "rate": "0.01"},
            "jabs": {"from": "S[none]", "to": "S[one]", "rate": "0.02 / (1 + S / population)"},
            "late_jabs": {"from": "R[none]", "to": "R[one]", "rate": "0.01 / (1 + M / 500)"},
            "births": {"to": "S", "inflow": "1e-3 * (S + R[one])"},
        }
        return self.common | {
            "parameters": self.values,
            "model": {
                "compartments": list("SEIRD"),
                "dead": ["D"],
                "stages": self.stages,
                "strata": {"dose": self.doses},
                "variants": {"labels": self.variants, "of": list("EIR")},
                "definitions": {"force": f"beta * {force}"},
                "memories": {"M": {"of": "onsets[none]", "delay": 3}},
                "flows": flows,
                **self.model,
            },
            "initial": [
                {"people": {"I": 40, "S[one]": "0.1 * population"}},
                {"day": 9, "people": {f"E[one, {self.variants[-1]}]": 20}, "regions": ["B"]},
            ],
            "interventions": {
                "care": {"scale": {"beta": 0.7}, "start": {"when": "I[none] > 300"}},
                "boost": {"scale": {"protection[one]": 0.5}, "start": 30, "groups": ["old"]},
            },
            "outcomes": {
                "peak": "max(I)",
                "dead": "final(D[one, old])",
                "weighted": "total(fatality * onsets)",
                "last": f"total(infections[{self.variants[-1]}] + again[{self.variants[-1]}])",
            },
        }

    def long(self):
        doses, variants, k = self.doses, self.variants, self.stages
        both = list(itertools.product(doses, variants))

        def names(x, doses=doses, variants=variants):
            if x in "SD":
                return [f"{x}_{d}" for d in doses]
            return [f"{x}_{d}_{v}_{j}" for d in doses for v in variants for j in range(k[x])]

        def total(*terms):
            return "(" + " + ".join(itertools.chain(*terms)) + ")"

        def force(v):
            infectious = total(f"infectiousness_{d} * {total(names('I', [d], [v]))}" for d in doses)
            living = total(*map(names, "SEIR"))
            met = f"{infectious} / {living}" if self.by_hand else f"exposure({infectious})"
            return f"beta_{v} * {met}"

        flows = {}

        def flow(name, source, target, rate):
            flows[name] = {"from": source, "to": target, "rate": rate}

        for d, v in both:
            flow(f"infections_{d}_{v}", f"S_{d}", f"E_{d}_{v}_0", f"protection_{d} * {force(v)}")
        for (d, old), j, v in itertools.product(both, range(k["R"]), variants):
            rate = f"escape_{old}_{v} * protection_{d} * {force(v)}"
            flow(f"again_{d}_{old}_{j}_{v}", f"R_{d}_{old}_{j}", f"E_{d}_{v}_0", rate)
        for name, x, target, rate in [
            ("onsets", "E", "I_{d}_{v}_0", "1/6"),
            ("recoveries", "I", "R_{d}_{v}_0", "(1 - fatality_{d}) / 7"),
            ("deaths", "I", "D_{d}", "fatality_{d} / 7"),
            ("waning", "R", "S_{d}", "0.01"),
        ]:
            for d, v in both:
                last, fast = f"{x}_{d}_{v}_{k[x] - 1}", f"{k[x]} * ({rate.format(d=d)})"
                flow(f"{name}_{d}_{v}", last, target.format(d=d, v=v), fast)
        flow("jabs", "S_none", "S_one", f"0.02 / (1 + {total(names('S'))} / population)")
        for source, target in zip(names("R", ["none"]), names("R", ["one"]), strict=True):
            flow(f"late_{source}", source, target, "0.01 / (1 + M / 500)")
        flows["births"] = {
            "to": "S_none",
            "inflow": f"1e-3 * {total(names('S'), names('R', ['one']))}",
        }
        for x, rate in (("E", "1/6"), ("I", "1/7"), ("R", "0.01")):
            for (d, v), j in itertools.product(both, range(k[x] - 1)):
                stage = f"{x}_{d}_{v}"
                flow(f"on_{stage}_{j}", f"{stage}_{j}", f"{stage}_{j + 1}", f"{k[x]} * {rate}")
        parameters = {
            f"{x}_{label}": one for x, own in self.values.items() for label, one in own.items()
        }
        for a in variants:
            parameters |= {
                f"escape_{a}_{b}": one for b, one in parameters.pop(f"escape_{a}").items()
            }
        last = variants[-1]
        caught = [x for x in flows if x.startswith(("infections", "again")) and x.endswith(last)]
        return self.common | {
            "parameters": parameters,
            "model": {
                "compartments": [name for x in "SEIRD" for name in names(x)],
                "dead": names("D"),
                "memories": {"M": {"of": total(f"onsets_none_{v}" for v in variants), "delay": 3}},
                "flows": flows,
                **self.model,
            },
            "initial": [
                {"people": {"I_none_wild_0": 40, "S_one": "0.1 * population"}},
                {"day": 9, "people": {f"E_one_{last}_0": 20}, "regions": ["B"]},
            ],
            "interventions": {
                "care": {
                    "scale": {f"beta_{v}": 0.7 for v in variants},
                    "start": {"when": f"{total(names('I', ['none']))} > 300"},
                },
                "boost": {"scale": {"protection_one": 0.5}, "start": 30, "groups": ["old"]},
            },
            "outcomes": {
                "peak": f"max({total(names('I'))})",
                "dead": "final(D_one[old])",
                "weighted": f"total({total(f'fatality_{d} * onsets_{d}_{v}' for d, v in both)})",
                "last": f"total({total(caught)})",
            },
        }


def changes(document, seed):
    """How fast each compartment changes in a random state, in every region and group."""
    study, random = load_resolved(document), np.random.default_rng(seed)
    model, values = study.model, values_for(study, study.parameters)
    state = {x: random.uniform(1, 1e3, (1, *study.cells.shape)) for x in [*model.compartments, "M"]}
    inputs = {key: values(base) for key, base in input_bases(study).items()}
    matrices = contact_matrices(study, ParameterArrays(values, 1))
    now = StateAtTime(study, Conditions(state, inputs, matrices, np.zeros((1, 1, 1))))
    found = {name: np.zeros((1, *study.cells.shape)) for name in [*model.compartments, None]}
    for flow in model.flows:
        moved = now.value(flow.rate) * state.get(flow.source, 1)
        found[flow.source] -= moved
        found[flow.target] += moved
    return np.array([*found.values(), now.in_every_cell(now.value(model.memories[0].of))])


@pytest.mark.parametrize("seed", range(6))
def test_the_equations_are_those_written_by_hand(seed):
    pair = Pair(seed)
    np.testing.assert_allclose(changes(pair.short(), seed), changes(pair.long(), seed), atol=1e-9)


@pytest.mark.parametrize(
    ("seed", "model", "options"),
    [(0, {}, {}), (0, {"time": "daily"}, {}), (0, {}, {"replicates": 3})],
    ids=["continuous", "daily", "by chance"],
)
def test_runs_are_those_written_by_hand(seed, model, options):
    pair = Pair(seed, most=2, **model)
    short, long = (quaranta.run(one, **options) for one in (pair.short(), pair.long()))
    assert (short["summary"] > 0).all()
    for name in ("summary", "event.day", "reproduction.number"):
        np.testing.assert_allclose(short[name], long[name], rtol=1e-5)
    assert short.attrs["r0"] == pytest.approx(long.attrs["r0"])
    infectious = [long[name] for name in long.data_vars if name.startswith("I_")]
    np.testing.assert_allclose(short["I"], sum(infectious), rtol=1e-5, atol=1e-6)
    one = sum(x for x in infectious if x.name.startswith("I_one_wild"))
    picked = short["strata.I"].sel(dose="one", variant="wild")
    np.testing.assert_allclose(picked, one, rtol=1e-5, atol=1e-6)
