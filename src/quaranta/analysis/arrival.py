"""The order in which a travel table brings an outbreak to the regions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError
from quaranta.data import Labels
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.simulate import simulate
from quaranta.study.load import load_resolved

R0, INFECTIOUS_DAYS = 3.5, 10  # as in Scala et al. (2020)
_DAYS = 1000
_REACHED = 1e-6  # the share infectious at a peak


@dataclass(frozen=True, eq=False)
class Links:
    """Travel between units, which may be from a unit to itself. `flow` is (rows, links)."""

    origin: np.ndarray
    destination: np.ndarray
    flow: np.ndarray

    def between(self, unit_of: np.ndarray) -> "Links":
        """The same travel between coarser units. `unit_of` gives each unit's coarser one."""
        count = unit_of.max() + 1
        pairs = unit_of[self.origin] * count + unit_of[self.destination]
        distinct, which = np.unique(pairs, return_inverse=True)
        flow = np.array([np.bincount(which, row, len(distinct)) for row in self.flow])
        return Links(distinct // count, distinct % count, flow)


def arrival_lags(links: Links, people: np.ndarray, labels: Labels, origin: int) -> np.ndarray:
    """Days from the origin's peak to each region's, for each row of flows. NaN if never reached.

    The outbreak is an SIR epidemic with direct mixing (Scala et al., system 5). Timing it by the
    peak needs no threshold.
    """
    if people[origin] < 1:
        raise QuarantaError(f'Nobody lives in "{labels.names[origin]}". Start somewhere else.')
    lags = np.full((len(links.flow), len(people)), np.nan)
    lags[:, origin] = 0
    names = np.array([f"unit {number}" for number in range(len(people))])
    for row, flow in enumerate(links.flow):
        used = (links.origin != links.destination) & (flow > 0)
        leaving = np.bincount(links.origin[used], flow[used], len(people))
        if (too_many := leaving > people).any():
            unit = int(too_many.argmax())
            raise QuarantaError(
                f'{leaving[unit]:,.0f} people a day leave "{labels.names[unit]}", where '
                f"{people[unit]:,.0f} live. Give travel in people a day."
            )
        if not used.any():
            continue
        ends = {"origin": names[links.origin[used]], "destination": names[links.destination[used]]}
        regions = pd.DataFrame({"region": names, "population": people})
        days, heights = _peaks(regions, pd.DataFrame(ends | {"flow": flow[used]}), names[origin])
        reached = (heights > _REACHED * people) & (days < _DAYS)
        lags[row] = np.where(reached, days - days[origin], np.nan)
    return lags


def _peaks(regions: pd.DataFrame, travel: pd.DataFrame, origin: str) -> np.ndarray:
    """The day and the height of each region's peak, in an SIR epidemic that starts in `origin`."""
    flows = {
        "infections": {"from": "S", "to": "I", "rate": "R0 * gamma * exposure(I)"},
        "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
    }
    exact = {"decimal": "."}
    study = load_resolved(
        {
            "format": 1,
            "time": {"days": _DAYS},
            "population": {
                "regions": {"file": regions} | exact,
                "mobility": {"file": travel, "mixing": "direct"} | exact,
            },
            "parameters": {"R0": R0, "gamma": 1 / INFECTIOUS_DAYS},
            "model": {"compartments": ["S", "I", "R"], "flows": flows, "tolerance": 1e-8},
            "initial": {"people": {"I": 1}, "regions": [str(origin)]},
            "outcomes": {"when": "peak_day(I)", "height": "max(I)"},
        }
    )
    area = study.cells.finest
    return simulate(make_plan(study, areas=[area])).outcomes[area][0, 0]


def rank_correlation(one: np.ndarray, other: np.ndarray) -> float | None:
    """Spearman's rank correlation, over the regions that have both values."""
    ranks = pd.DataFrame({"one": one, "other": other}).dropna().rank()
    if len(ranks) < 3 or (ranks.nunique() < 2).any():
        return None
    return float(np.corrcoef(ranks.to_numpy().T)[0, 1])
