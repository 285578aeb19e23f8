"""The solver's accuracy, against theory and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import lambertw
from scipy.stats import gamma

import quaranta
from quaranta.engine.kernel import tsit5
from tests.engine.studies import TWO_GROUPS, flows, outcome, run, sir, stages

A = np.column_stack([tsit5.STAGES, np.zeros(7)])
B, C = A[6], tsit5.NODES
# For each rooted tree up to order 5: its order, its stage weights and its density (Butcher).
TREES = [
    (1, C**0, 1),
    (2, C, 2),
    (3, C**2, 3),
    (3, A @ C, 6),
    (4, C**3, 4),
    (4, C * (A @ C), 8),
    (4, A @ C**2, 12),
    (4, A @ A @ C, 24),
    (5, C**4, 5),
    (5, C**2 * (A @ C), 10),
    (5, C * (A @ C**2), 15),
    (5, C * (A @ A @ C), 30),
    (5, (A @ C) ** 2, 20),
    (5, A @ C**3, 20),
    (5, A @ (C * (A @ C)), 40),
    (5, A @ A @ C**2, 60),
    (5, A @ A @ A @ C, 120),
]


def defect(weights, order, theta=1.0):
    return max(abs(weights @ phi - theta**n / density) for n, phi, density in TREES if n <= order)


def exact_sir(days, beta=0.5, gamma=0.2, size=1e6, seeded=100):
    def slope(_, y):
        return [-beta * y[0] * y[1] / size, beta * y[0] * y[1] / size - gamma * y[1]]

    start, times = [size - seeded, seeded], np.arange(days + 1)
    return solve_ivp(slope, (0, days), start, "DOP853", times, rtol=1e-13, atol=1e-20).y


def test_the_tableau_has_order_five_and_its_error_estimate_order_four():
    assert_allclose(A.sum(axis=1), C, atol=1e-14)
    assert defect(B, 5) < 1e-14
    assert defect(B - tsit5.ERROR, 4) < 1e-14
    assert defect(B - tsit5.ERROR, 5) > 1e-5


@pytest.mark.parametrize("theta", [0.1, 0.37, 0.5, 0.9, 1])
def test_the_dense_output_has_order_four(theta):
    weights = theta ** np.arange(5) @ tsit5.DENSE
    assert defect(weights, 4, theta) < 1e-13
    assert theta < 1 or np.allclose(weights, B, rtol=0, atol=1e-13)


def test_the_solver_converges_with_order_five():
    def error(step):
        # The solver stops at each change of a dated factor, so these set its steps.
        days = {float(day): 1 - 1e-15 * (i % 2) for i, day in enumerate(np.arange(0, 40, step))}
        stops = {"stops": {"scale": {"contacts": {"by_day": days}}}}
        result = run(sir(40, model={"tolerance": 1e-3}, interventions=stops))
        return abs(result["I"].values / exact_sir(40)[1] - 1).max()

    # The pair's leading error term is tiny by design, so one halving alone is erratic.
    steps = [2, 1, 1 / 2, 1 / 4, 1 / 8]
    order = np.polyfit(np.log(steps), np.log([error(step) for step in steps]), 1)[0]
    assert order == pytest.approx(5, abs=0.25)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8, 1e-10])
def test_the_error_follows_the_tolerance(tolerance):
    result = run(sir(200, model={"tolerance": tolerance}))
    error = abs(np.array([result["S"], result["I"]]) / exact_sir(200) - 1).max()
    assert tolerance / 100 < error < 20 * tolerance


@pytest.mark.parametrize("r0", [0.8, 1.3, 3.5, 15])
def test_the_final_size_equation(r0):
    study = sir(1500, parameters={"beta": r0 * 0.2})
    spared = -lambertw(-r0 * (1 - 1e-4) * np.exp(-r0)).real / r0
    assert run(study)["S"].values[-1] / 1e6 == pytest.approx(spared, rel=2e-5)
    found = quaranta.check(study, final_size=True)["final_size"]
    assert found == pytest.approx(1 - 1e-4 - spared, rel=1e-5)


def test_the_final_size_equation_of_two_groups():
    matrix, attacked = 2.5 * np.array(TWO_GROUPS["contacts"]["matrix"]), np.ones(2)
    for _ in range(200):
        attacked = 1 - (1 - 1e-4) * np.exp(-matrix @ attacked)
    study = sir(600, population=TWO_GROUPS)
    result = run(study)
    assert_allclose(result["R"][-1] / result["population"], attacked, rtol=1e-6)
    found = quaranta.check(study, final_size=True)["final_size"]
    assert found == pytest.approx(attacked @ [0.8, 0.2] - 1e-4, rel=1e-6)


def test_a_peak_is_found_inside_a_step():
    result = run(sir(outcomes={"top": "max(I)", "spared": "at(S, 0)", "day": "peak_day(I)"}))
    assert outcome(result, "top") == pytest.approx(1e6 - 4e5 * (1 + np.log(999_900 / 4e5)), 2e-6)
    chain = run(stages(parameters={"a": 0.3, "d": 0.1}, outcomes={"day": "peak_day(B)"}))
    assert outcome(chain, "day") == pytest.approx(np.log(3) / 0.2, abs=1e-3)


@pytest.mark.parametrize("days", [60, 120, 196])
def test_a_trace_left_by_a_long_lockdown_times_the_next_wave(days):
    """The infected fall to as few as 1e-15 people, and grow back exponentially."""
    lockdown = {"scale": {"contacts": 0}, "start": 0, "end": days}
    outcomes = {"back": "first_day(t > 1 and I > 100)"}
    result = run(sir(400, size=1e9, interventions={"lockdown": lockdown}, outcomes=outcomes))
    assert outcome(result, "back") == pytest.approx(days + days * 0.2 / 0.3, abs=1e-3)


@pytest.mark.parametrize("count", [1, 4])
def test_a_memory_answers_a_step_by_the_erlang_distribution(count):
    memory = {"M": {"of": "A", "delay": 6, "stages": count, "initial": 200}}
    result = run(stages(model={"memories": memory}))
    assert_allclose(result["M"], 200 + 800 * gamma.cdf(np.arange(31), count, scale=6 / count), 1e-5)


def test_a_brief_pulse_in_a_rate_is_not_stepped_over():
    pulses = "if(t > 200.3 and t < 200.4, 2, 0) + 3 * exp(-((t - 300) / 0.5)^2)"
    result = run(stages(400, model=flows(moved=f"A -> B: {pulses}")))
    hazards = [0, 0.2, 0.2 + 1.5 * np.sqrt(np.pi)]
    assert_allclose(result["A"][[200, 201, 400]], 1000 * np.exp(-np.array(hazards)), rtol=1e-5)


def test_a_rate_that_jumps_at_a_level():
    model = flows(moved="A -> B: if(A > 500, 0.1, 0.4)")
    result = run(stages(12, model=model))
    crossing = brentq(lambda t: 1000 * np.exp(-0.1 * t) - 500, 0, 12)
    assert result["A"][-1] == pytest.approx(500 * np.exp(-0.4 * (12 - crossing)), rel=1e-4)
