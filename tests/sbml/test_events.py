import numpy as np
import pytest
from scipy.integrate import solve_ivp

from quaranta import QuarantaError
from tests.sbml.models import Imported, assert_follows, document, math, sir, solved


def test_timed_events_set_parameters_as_sbml_says(tmp_path):
    """Each y adds up its k, so that it shows what k was and when."""
    events = {
        "delayed": {"when": "time >= start", "delay": 2.5, "then": {"k1": "time", "k2": "k1"}},
        "halved": {"when": "2 * time > 41 && on == 1", "then": {"k1": "k1 / 2"}},
        "held_at_first": {"when": "time >= 0", "then": {"k3": 50}},
        "fires_at_first": {"when": "time >= 0", "initially": False, "then": {"k4": 2}},
        "lapses": {"when": "5 < time < 6", "delay": 3, "persistent": False, "then": {"k3": 60}},
        "last": {"when": "time == 30", "priority": 1, "then": {"k3": 7}},
        "first": {"when": "time == 30", "priority": 2, "then": {"k3": "k3 * 5"}},
        "again": {"when": "time >= next", "then": {"next": "next + 100", "k5": "k5 + 1"}},
        "season": {"when": "sin(2 * pi * time / 200) < 0", "then": {"k6": "1 - k6"}},
    }
    indices = range(1, 7)
    parameters = {f"k{i}": 1 for i in indices} | {f"y{i}": 0 for i in indices}
    parameters |= {"start": 10, "on": 1, "next": 100}
    made = document({}, parameters, rates={f"y{i}": f"k{i}" for i in indices}, events=events)
    imported, names = Imported(made, tmp_path), [f"y{i}" for i in indices]
    expected = [12.5 + 10 * 8 + 5 * 344.5, 365, 30 + 7 * 335, 730, 600 + 4 * 65, 165]
    assert imported.run(*names)[:, 365] == pytest.approx(expected)
    moved = imported.run("y1", parameters={"start": 12, "on": 0})
    assert moved[0, 365] == pytest.approx(14.5 + 12 * 350.5)
    assert "written out up to day 3,650" in imported.notes


def test_timed_events_move_people(tmp_path):
    pulse = {"S": "S * (1 - p - q)", "V": "V * 0.5 + p * S", "R": "R + q * S + 0.5 * V"}
    events = {
        "pulse": {"when": "time >= next", "then": pulse | {"next": "next + 100"}},
        "arrival": {"when": "time > 50.5", "then": {"I": "I + 3"}},
        "reset": {"when": "time > 70.5", "then": {"I": 7}},
        "seed": {"when": "time > 90.5", "then": {"S": "S - 2", "I": "I + 2"}},
    }
    made = sir(species={"V": 0}, parameters={"p": 0.2, "q": 0.1, "next": 20.5}, events=events)

    def change(t, s, i, r, v):
        return [-0.5e-3 * s * i, 0.5e-3 * s * i - 0.2 * i, 0.2 * i, 0]

    pulses = dict.fromkeys(
        (20.5, 120.5, 220.5, 320.5),
        lambda s, i, r, v: [0.7 * s, i, r + 0.1 * s + v / 2, v / 2 + 0.2 * s],
    ) | {
        50.5: lambda s, i, r, v: [s, i + 3, r, v],
        70.5: lambda s, i, r, v: [s, 7, r, v],
        90.5: lambda s, i, r, v: [s - 2, i + 2, r, v],
    }
    imported = Imported(made, tmp_path)
    assert_follows(imported.run(*"SIRV"), solved(change, [990, 10, 0, 0], pulses=pulses))
    assert "every: 100" in imported.text
    assert imported.check()["r0"] == pytest.approx(2.5)


def switching_sir(levels, delay=0):
    """An SIR whose beta takes each value in turn, `delay` after I passes its level."""
    state, now, found = [990, 10, 0], 0, []

    def stretch(beta, end, crossing=None):
        nonlocal state, now
        path = solve_ivp(
            lambda t, y: np.array([[-1, 0], [1, -1], [0, 1]]) @ [beta * y[0] / 1e3, 0.2] * y[1],
            (now, end),
            state,
            events=crossing,
            dense_output=True,
            rtol=1e-11,
            atol=1e-14,
        )
        found.extend(path.sol(day) for day in np.arange(np.ceil(now), path.t[-1]))
        state, now = path.y[:, -1], path.t[-1]

    for beta, level in levels:

        def crossing(t, y, level=level):
            return y[1] - level

        crossing.terminal = True
        if now < 366:
            stretch(beta, 366, crossing)
        if delay and now < 366:
            stretch(beta, now + delay)
    return np.array(found).T


def test_an_event_on_the_state_is_a_measure(tmp_path):
    events = {"lockdown": {"when": "I > 50", "delay": 3, "then": {"beta": 0.1}}}
    imported = Imported(sir(events=events), tmp_path)
    assert_follows(imported.run(*"SIR"), switching_sir([(0.5, 50), (0.1, 1e9)], delay=3))
    found = imported.check()
    assert (found["r0"], found["control_numbers"]["lockdown"]) == pytest.approx((2.5, 0.5))


def test_a_pair_of_events_switches_on_and_off(tmp_path):
    events = {
        "lift": {"when": "I < 20", "then": {"beta": 0.5}},
        "lockdown": {"when": "50 < I", "then": {"beta": 0.1}},
    }
    found = Imported(sir(events=events), tmp_path).run(*"SIR")
    assert_follows(found, switching_sir([(0.5, 50), (0.1, 20)] * 20))


def test_an_event_that_could_compound_says_so(tmp_path):
    events = {"halve": {"when": "I > 50", "then": {"beta": "beta / 2"}}}
    assert "first firing only" in Imported(sir(events=events), tmp_path).notes


def test_what_only_records_is_named_and_left_out(tmp_path):
    made = sir(
        parameters={"peak": 0, "twice": 0, "earlier": 0, "on": 0},
        rules={"twice": "2 * peak", "earlier": "delay(I, 3)"},
        events={
            "record": {"when": "rateOf(I) < 0", "then": {"peak": "time"}},
            "cull": {"when": "on == 1 && I > 50", "then": {"I": 0, "beta": 0}},
        },
    )
    made.getModel().createConstraint().setMath(math("S > 0"))
    imported = Imported(made, tmp_path)
    for name in ('"record" sets "peak"', '"cull"', '"twice", "earlier"', "constraint S > 0"):
        assert name in imported.notes
        assert name in " ".join(imported.text.replace("#", "").split())
    assert imported.check()["r0"] == pytest.approx(2.5)


LOCKDOWN = {"f": {"when": "I > 90", "then": {"beta": 0.1}}}


@pytest.mark.parametrize(
    ("when", "then", "others", "reason"),
    [
        ("I > 50", {"S": "S / 2"}, {}, 'changes "S" when a condition'),
        ("I < 50", {"beta": 1}, {}, "holds from the start"),
        ("I > 50", {"beta": "1 / time"}, {}, "from the time or the state"),
        ("time > 5", {"beta": "I / N"}, {}, "that the state had earlier"),
        ("time > 5", {"I": "2 * I"}, {}, "multiplies or copies"),
        ("time > 5", {"I": "I * S"}, {}, "other than shares"),
        ("time > 5", {"I": "S", "S": "I"}, {}, "in a circle"),
        ("I > 50", {"beta": 0.3}, LOCKDOWN, "are not a pair"),
        ("time > 50", {"beta": 0.3}, LOCKDOWN, "an event on the state also sets"),
    ],
)
def test_an_event_that_cannot_be_followed_is_refused_by_name(tmp_path, when, then, others, reason):
    with pytest.raises(QuarantaError, match=rf'model.xml: no study[\s\S]*"e".*{reason}'):
        Imported(sir(events={"e": {"when": when, "then": then}} | others), tmp_path)
    assert not list(tmp_path.glob("*.yaml"))
