"""An imported study follows the model's equations, as SciPy or theory solves them."""

import math

import numpy as np
import pytest

from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.load import load_resolved
from tests.sbml.models import Imported, assert_follows, document, sir, solved


def test_functions_rules_local_parameters_and_weeks(tmp_path):
    everyone = {"InitialAmount": 1e4, "Constant": True, "BoundaryCondition": True}
    made = document(
        {"S": 0, "E": 0, "I": 5, "R": 0, "N": everyone},
        {"beta": 0, "force": 0, "k": 99, "cases": 0},
        {
            "infection": "S -> E; mass(force, S)",
            "onset": "E -> I; k * E; k = 2",
            "recovery": "I -> 0.9 R; k * I; k = 1",
            "waning": "R -> S; 0.1 * R - 0.01 * S",
            "births": "-> S + N; 3",
        },
        functions={"mass": "lambda(k, x, k * x)"},
        assigned={"S": "N - I"},
        rules={"beta": "piecewise(3 - time / 10, time < 20, 1.5)", "force": "beta * I / N"},
        rates={"cases": "onset"},
        seconds=7 * 86400,
        level=(2, 4),
    )

    def weekly(t, s, e, i, r, cases):
        new, back = (3 - t / 10 if t < 20 else 1.5) * s * i / 1e4, 0.1 * r - 0.01 * s
        return np.array([3 - new + back, new - 2 * e, 2 * e - i, 0.9 * i - back, 2 * e])

    imported = Imported(made, tmp_path)
    expected = solved(lambda t, *y: weekly(t / 7, *y) / 7, [9995, 0, 5, 0, 0], days=1050)
    assert_follows(imported.run("S", "E", "I", "R", "cases"), expected)
    assert "compartments: [S, E, I, R]" in imported.text
    assert "unit of time is 7 days" in imported.notes
    assert imported.check()["r0"] == pytest.approx(3)


def test_sizes_amounts_and_concentrations(tmp_path):
    species = {
        "A": {"InitialAmount": 8},
        "B": {"InitialConcentration": 1, "Compartment": "away"},
        "C": {"InitialConcentration": 3, "HasOnlySubstanceUnits": True},
        "D": {"InitialConcentration": 2, "Compartment": "growing"},
        "fixed": {"InitialAmount": 4, "BoundaryCondition": True},
    }
    reactions = {"r1": "A -> B; 0.1 * A", "r2": "C + fixed -> D; 0.01 * C * fixed - 0.02 * D"}
    sizes = {"home": 2, "away": 5, "growing": 4}
    made = document(species, {}, reactions, sizes=sizes, rates={"growing": 1})
    imported = Imported(made, tmp_path)

    def change(t, a, b, c, amount):
        second = 0.01 * c * 2 - 0.02 * amount / (4 + t)
        return [-0.1 * a / 2, 0.1 * a / 5, -second, second]

    assert_follows(imported.run(*"ABCD"), solved(change, [4, 1, 6, 8]))
    assert '"A", "B", "fixed": these are concentrations' in imported.notes
    assert '"D": these are amounts' in imported.notes


def test_what_can_turn_negative_is_a_variable_and_does(tmp_path):
    def change(t, s, i, r):
        return [-0.5e-3 * s * i - 4, 0.5e-3 * s * i - 0.2 * i, 0.2 * i + 4]

    imported = Imported(sir(reactions={"doses": "S -> R; 4"}), tmp_path)
    found = imported.run(*"SIR")
    assert found[0, -1] < -100
    assert_follows(found, solved(change, [990, 10, 0]))
    assert "variables, not compartments" in imported.notes
    assert imported.check()["r0"] is None


def test_a_rate_that_changes_sign_reserved_names_and_tiny_stiff_shares(tmp_path):
    made = document(
        {"population": 1, "on": 1e-18, "null": 0, "t": 0},
        {"exp": 0.6, "day": 0.1, "contacts": 2e3, "no": 0.02, "_1": 0.01},
        {
            "mobility": "population -> on; exp * population * on",
            "date": "on -> null; day * on",
            "off": "null -> t; contacts * null",
            "y": "t -> population; no * t * population * sin(time * _1 * exp(1))",
        },
    )

    def change(t, s, i, brief, r):
        new, back = 0.6 * s * i, 0.02 * r * s * np.sin(t * 0.01 * math.e)
        return [back - new, new - 0.1 * i, 0.1 * i - 2e3 * brief, 2e3 * brief - back]

    imported = Imported(made, tmp_path)
    found = imported.run("population_", "on", "null_", "t_")
    assert_follows(found, solved(change, [1, 1e-18, 0, 0], atol=1e-32), 1e-5)
    assert '"t" is reserved in a study, so it is called "t_".' in imported.notes
    assert "variables" not in imported.text


FUNCTIONS = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp")},
    **{f"arc{x}": getattr(math, f"a{x}") for x in ("sin", "cos", "tan", "sinh", "tanh")},
    "sec": lambda x: 1 / math.cos(x),
    "csc": lambda x: 1 / math.sin(x),
    "cot": lambda x: 1 / math.tan(x),
    "sech": lambda x: 1 / math.cosh(x),
    "csch": lambda x: 1 / math.sinh(x),
    "coth": lambda x: 1 / math.tanh(x),
    "arccot": lambda x: math.atan(1 / x),
    "arccsch": lambda x: math.asinh(1 / x),
    "abs": abs,
    "floor": math.floor,
    "ceil": math.ceil,
}
FORMULAS = {f"{name}(x)": function(-0.7) for name, function in FUNCTIONS.items()} | {
    "arctan(1e6 * x)": math.atan(-7e5),
    "arcsec(1 / x) + arccsc(1 / x)": math.pi / 2,
    "arccosh(1 - x) + arcsech(-x)": math.acosh(1.7) + math.acosh(1 / 0.7),
    "arccoth(1 - x)": math.atanh(1 / 1.7),
    "ln(-x) + log10(-x) + log(2, -x)": math.log(0.7) + math.log10(0.7) + math.log2(0.7),
    "sqrt(-x) + root(3, -x) + x^2 + 2^x": 0.7**0.5 + 0.7 ** (1 / 3) + 0.49 + 2**-0.7,
    "factorial(5) + factorial(0)": 121,
    "quotient(7, x * 3) + rem(-7, 3)": -3 - 1,
    "min(x, 2, 1) + max(x, 3)": 2.3,
    "piecewise(1, xor(x < 0, x < 1), 2, implies(x > 0, false) && !(x == 1), 3)": 2,
    "piecewise(1, x > 0, 4, -1 < x < 0)": 4,
    "pi + exponentiale + avogadro / 1e23": math.pi + math.e + 6.02214179,
    "-x^2 - (1 - x) - -x / (2 * x) / 4": -0.49 - 1.7 + 0.125,
    "1.2345678901234e-30 * 1e30": 1.2345678901234,
}


def test_every_function_of_mathml(tmp_path):
    names = [f"y{index}" for index in range(len(FORMULAS))]
    parameters = dict.fromkeys(names, 0) | {"x": -0.7}
    made = document({}, parameters, rates=dict(zip(names, FORMULAS, strict=True)))
    variables = load_resolved(Imported(made, tmp_path).study).model.variables
    found = [evaluate(one.change, lambda _: -0.7) for one in variables]
    assert dict(zip(FORMULAS, found, strict=True)) == pytest.approx(FORMULAS, rel=1e-9)


@pytest.mark.parametrize(
    ("level", "seconds", "rate", "note", "growth"),
    [
        ((2, 4), None, 1, "gives no unit of time", 0.3),
        ((3, 1), None, 1, "gives no unit of time", 0.3),
        ((3, 1), 1, 1, "second, which editors write by default", 0.3),
        ((3, 1), 1, 1e-5, "unit of time is 1.15741e-05 days", 0.3 * 0.864),
        ((2, 4), 3600, 1, "days_per_hour", 0.3 * 24),
        ((3, 2), 365 * 86400, 1, "days_per_year", 0.3 / 365),
    ],
)
def test_time_is_in_days(tmp_path, level, seconds, rate, note, growth):
    made = sir(parameters={"beta": 0.5 * rate, "gamma": 0.2 * rate}, level=level, seconds=seconds)
    imported = Imported(made, tmp_path)
    assert note in imported.notes
    assert imported.check()["growth_rate"] == pytest.approx(growth)


def test_a_very_stiff_model_runs_for_as_long_as_it_can(tmp_path):
    made = document({"A": 1, "B": 0}, {}, {"fast": "A -> B; 1e5 * A", "slow": "B -> A; B"})
    imported = Imported(made, tmp_path)
    assert "stiff, with a rate of 100,001 a day, so time.days is only 37" in imported.notes
    assert imported.run("A")[0, -1] == pytest.approx(1 / 100_001)
