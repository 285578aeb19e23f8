"""Awkward studies that random ones seldom reach, against the reference engine."""

import itertools

import pandas as pd
import pytest

from tests.engine.comparing import differences
from tests.engine.studies import TWO_GROUPS, flows, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

PLACES = pd.DataFrame(
    {"region": ["a", "b", "c"], "zone": ["West", "East", "West"], "population": [1e5, 3e5, 6e5]}
)
TRIPS = pd.DataFrame(
    {"origin": list("aabc"), "destination": list("bcca"), "flow": [9e3, 5e3, 2e4, 1e3]}
)
EMPTY = PLACES.merge(pd.DataFrame({"group": ["young", "old"]}), how="cross").assign(
    population=[1e5, 0, 2e5, 1e5, 0, 3e5]
)
MANY = pd.DataFrame(
    {"region": f"p{k}", "zone": f"z{k % 3}", "population": 5e4 + 999 * k} for k in range(37)
)
OUTCOMES = {"top": "max(I)", "ever": "total(infections)"}
PEOPLE = TWO_GROUPS | {"regions": PLACES, "mobility": {"file": TRIPS}}
DAILY = {"time": "daily"}


def study(model=None, measure=None, **sections):
    sections = {"population": PEOPLE, "outcomes": OUTCOMES} | sections
    if measure:
        sections["interventions"] = {"m": {"scale": {"contacts": 0.3}} | measure}
        sections["outcomes"] = sections["outcomes"] | {
            x: f"{x}(m)" for x in ("start_day", "end_day", "days_in")
        }
    model = (model or {}) | ({} if "time" in (model or {}) else {"tolerance": 1e-9})
    return sir(30, seeded=3000, model=model, **sections)


def many_regions(mixing, is_linked):
    pairs = [(k, j) for k, j in itertools.permutations(range(37), 2) if is_linked(k, j)]
    trips = [{"origin": f"p{k}", "destination": f"p{j}", "flow": 20 + 7 * k + j} for k, j in pairs]
    mobility = {"file": pd.DataFrame(trips), "mixing": mixing}
    people = TWO_GROUPS | {"regions": MANY, "mobility": mobility}
    if mixing == "activity":
        mobility |= {"activity": 0.6, "travelling": 0.2}
        del people["contacts"]
    ban = {"scale": {"mobility": 0.2}, "start": {"when": "I > 0.002 * population"}, "per": "zone"}
    initial = {"people": {"I": 300}, "regions": ["p3", "p36"]}
    return study(DAILY, ban, population=people, initial=initial)


CORNERS = {
    "empty cells": study(population={"regions": EMPTY, "mobility": {"file": TRIPS}}),
    "empty cells with a matrix": study(
        population={
            "regions": EMPTY,
            "contacts": TWO_GROUPS["contacts"],
            "mobility": {"file": TRIPS, "mixing": "direct"},
        }
    ),
    "seeding days by group": study(
        parameters={"lag": {"young": -2.5, "old": 6.25}},
        initial={"day": "lag", "people": {"I": 500}},
    ),
    "a seed that fires a trigger": study(
        measure={"start": {"when": "R > 5e4"}, "end": {"when": "I < 0.9 * peak(I)"}},
        initial=[{"people": {"I": 100}}, {"day": 7.3, "people": {"R": 1e5}}],
    ),
    "a seed on the last day": study(
        initial=[{"people": {"I": 10}}, {"day": 30, "people": {"I": 2e5}}]
    ),
    "a measure that ends on the last day": study(measure={"start": 3, "end": 30}),
    "a measure that starts on the last day": study(measure={"start": 30}),
    "a trigger after a fixed end": study(
        measure={"start": {"when": "I > 5e4", "delay": 5}, "end": 12}
    ),
    "a ramp that began before the run": study(
        measure={"start": -4, "end": 9, "ramp": {"in": 20, "out": 5}}
    ),
    "a fade from before the run": study(
        measure={"start": -20, "end": -2, "ramp": {"in": 1, "out": 9}}
    ),
    "days by zone with a national trigger": study(
        parameters={"day_one": {"West": 3, "East": 21}},
        measure={
            "start": "day_one",
            "end": {"when": "I < 0.97 * peak(I)"},
            "scale": {"contacts": 0},
        },
    ),
    "thresholds by region": study(
        parameters={"level": {"a": 0.01, "b": 0.05, "c": 0.02}},
        measure={"start": {"when": "I > level * population", "per": "region"}},
    ),
    "a peak in a start condition": study(
        measure={"start": {"when": "infections < 0.9 * peak(infections)"}}
    ),
    "a peak of a ratio": study(measure={"start": 2, "end": {"when": "I / S < 0.95 * peak(I / S)"}}),
    "either of two conditions": study(
        measure={
            "start": {"when": "I[a] > 4000 or not I[old] < 5000"},
            "end": {"after": 2.5},
            "repeat": True,
        }
    ),
    "weekends": study(
        measure={
            "start": {"when": "t - 7 * floor(t / 7) >= 5"},
            "end": {"when": "t - 7 * floor(t / 7) < 5"},
            "repeat": True,
        }
    ),
    "a window of time": study(measure={"start": {"when": "abs(t - 12.5) < 0.2"}}),
    "contacts that are parameters": study(
        population=PEOPLE | {"contacts": {"matrix": [["2 * gamma", 0.1], [0.4, "beta"]]}}
    ),
    "more travel": study(measure={"scale": {"mobility": 2.5}, "regions": ["a", "b"], "start": 4}),
    "days outside the results": study(
        initial={"day": -6.5, "people": {"I": 100}},
        outcomes={
            "a": "at(I, -3.2)",
            "b": "total(infections, -100, 2.5)",
            "c": "total(infections, 20, 30)",
            "d": "at(infections, 9.5)",
            "e": "min(I)",
            "f": "first_day(I > 1)",
            "g": "peak_day(S)",
            "h": "max(infections[East, old])",
            "i": "first_day(total(infections) > 1000)",
            "j": "max(I[West] / national(I))",
        },
    ),
    "memories of memories, at other levels": study(
        flows(
            infections="S -> I: beta * exposure(I) / (1 + 9 * L + 4 * M)",
            recoveries="I -> R: gamma",
        )
        | {
            "memories": {
                "M": {"of": "k * infections / population", "delay": 2, "per": "region"},
                "N": {"of": "M + national(I) / 1e6", "delay": 3, "stages": 2, "per": "national"},
                "L": {"of": "N + M", "delay": 1.5, "per": "zone"},
            }
        },
        measure={"start": {"when": "N + L > 0.01"}, "per": "region"},
        parameters={"k": 2},
    ),
    "every function": study(
        flows(
            infections="S -> I: beta * exposure(I) * clip(2^-t^0.5 + cos(pi * t / 9)^2, 0.3, 0.9)",
            recoveries="I -> R: if(I > 0, log10(10 + I) / 30, 1 / 0.5) + max(0, -gamma^2, 0.01)",
            waning="R -> S: min(0.1, sqrt(abs(log(S / population))), 3) * (ceil(t / 10) != 2)",
        ),
        population={"size": 1e6},
    ),
    **{
        f"37 regions, {mixing}, {name}": many_regions(mixing, is_linked)
        for mixing in ("direct", "commuting", "activity")
        for name, is_linked in {
            "dense": lambda k, j: True,
            "sparse": lambda k, j: (j - k) % 37 in (1, 7),
        }.items()
    },
}


@pytest.mark.parametrize("name", CORNERS)
def test_a_corner(name):
    chosen = CORNERS[name]
    level = "zone" if "regions" in chosen["population"] else None
    assert differences(chosen, ["I"], level) == []
