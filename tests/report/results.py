"""Small results in the documented layout, made without the engine."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from scipy.integrate import odeint

QUANTILES = [0.025, 0.25, 0.5, 0.75, 0.975]
SCENARIOS = ("no lockdown", "short", "long")
START = 15


def _epidemic(beta, end, days):
    """Shares in S, I and R, under a lockdown from START to `end`."""

    def change(state, t):
        new = beta * (0.3 if START <= t < end else 1) * state[0] * state[1]
        return [-new, new - 0.1 * state[1], 0.1 * state[1]]

    return odeint(change, [0.9999, 0.0001, 0], np.arange(days + 1), hmax=1)


def squares(regions):
    """GeoJSON of a grid of squares, wound as the standard asks."""
    across = int(np.ceil(np.sqrt(len(regions))))
    features = []
    for place, region in enumerate(regions):
        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) + divmod(place, across)
        ring = (corners * 4 / across + [10, 42]).tolist()
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"region": region}, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features})


def make(
    *, scenarios=SCENARIOS, regions=(), groups=(), replicates=0, days=180, dated=True, label=None
):
    """An SIR run. The first scenario has no lockdown, and each other keeps it 30 days longer."""
    ends = [START + 30 * place for place in range(len(scenarios))]
    betas = np.linspace(0.28, 0.32, replicates) if replicates else [0.3]
    shares = np.array([[_epidemic(beta, end, days) for beta in betas] for end in ends])
    people = 1e5 * np.outer(1 + np.arange(len(regions) or 1), 1 + np.arange(len(groups) or 1))
    later = np.maximum(np.arange(days + 1)[:, None] - 3 * (np.arange(len(people)) % 9), 0)
    state = shares[:, :, later, None, :] * people[:, :, None]
    dims = ("scenario", "replicate", "day", "region", "group")
    result = xr.Dataset(
        {name: (dims, state[..., i], {"role": "compartment"}) for i, name in enumerate("SIR")},
        {"scenario": list(scenarios), "day": np.arange(days + 1)},
    )
    new = -np.diff(state[..., 0], axis=2, prepend=state[:, :, :1, ..., 0])
    result["infections"] = dims, new, {"role": "flow", "long_name": label or "New infections"}
    result["M"] = dims, state[..., 1] / people, {"role": "memory"}
    result["population"] = dims[3:], people
    for dim, names in (("replicate", range(replicates)), ("region", regions), ("group", groups)):
        result = result.assign_coords({dim: list(names)}) if names else result.squeeze(dim)
    if dated:
        result.coords["date"] = "day", pd.date_range("2020-02-24", periods=days + 1)
    _add_outcomes(result, label)
    _add_measure(result, ends, label or "lockdown")
    if replicates:
        _add_quantiles(result)
    result.attrs = _attributes(scenarios, regions, replicates, label)
    return result


def national(result, name):
    return result[name].sum([dim for dim in ("region", "group") if dim in result.dims])


def _add_outcomes(result, label):
    ill, new = national(result, "I"), national(result, "infections")
    outcomes = {"infected": new.sum("day"), "peak": ill.max("day"), "when": ill.idxmax("day")}
    summary = xr.concat(outcomes.values(), "outcome").assign_coords(outcome=list(outcomes))
    result["summary"] = summary.transpose("scenario", "outcome", ...).drop_attrs()
    result.coords["outcome.label"] = "outcome", [label or "People infected", "Peak", "Peak day"]
    result.coords["outcome.formula"] = "outcome", ["total(infections)", "max(I)", "peak_day(I)"]
    beds = {"long_name": label or "Beds", "limit": 300.0}
    result["capacity.0"] = (0.03 * ill).drop_attrs().assign_attrs(beds)
    first = new.isel(scenario=-1, replicate=0, missing_dims="ignore", drop=True)
    reported = (first / 100).where(result["day"] < 60).drop_attrs()
    result["observed.cases"] = reported.assign_attrs(kind="new")
    result["modelled.cases"] = new.drop_attrs()


def _add_measure(result, ends, name):
    days = result["day"].values
    share = np.array([[(days >= START) & (days < end)] for end in ends], float)
    result.coords["intervention.name"] = [name]
    result["intervention.share"] = ("scenario", "intervention.name", "day"), share
    left = national(result, "S").isel(replicate=0, missing_dims="ignore").values
    number = 3 * (1 - 0.7 * share[:, 0]) * left / left[:, :1]
    result["reproduction.number"] = ("scenario", "day"), number
    rows = [
        (scenario, name, "", kind, float(day), replicate)
        for scenario, end in zip(result["scenario"].values[1:], ends[1:], strict=True)
        for replicate in range(result.sizes.get("replicate", 1))
        for kind, day in (("start", START), ("end", end))
    ]
    set_events(result, rows)


def set_events(result, rows):
    keys = ["scenario", "intervention", "region", "kind", "day", "replicate"]
    for key in keys:
        if f"event.{key}" in result:
            del result[f"event.{key}"]
    for place, key in enumerate(keys if "replicate" in result.dims else keys[:-1]):
        column = np.array([row[place] for row in rows], dtype=[*[object] * 4, float, int][place])
        result[f"event.{key}"] = "event.row", column


def _add_quantiles(result):
    cells = [dim for dim in ("region", "group") if dim in result.dims]
    for name in ("S", "I", "R", "infections"):
        for by in (None, *cells):
            totals = result[name].sum([dim for dim in cells if dim != by])
            found = totals.quantile(QUANTILES, "replicate", skipna=False)
            key = f"quantile.{by}.{name}" if by else f"quantile.{name}"
            result[key] = found.transpose("scenario", ...).assign_attrs(result[name].attrs)


def _attributes(scenarios, regions, replicates, label):
    about = {
        "time": "continuous",
        "uncertainty": ["parameters"] if replicates else [],
        "reference": scenarios[0],
        "curves": ["infections", "I"],
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "flows": [
            {"name": "infections", "from": "S", "to": "I", "rate": label or "beta * exposure(I)"},
            {"name": "recoveries", "from": "I", "to": "R", "rate": "gamma"},
        ],
        "equations": ["dS/dt = −infections", label or "dI/dt = infections − recoveries"],
        "assumptions": [label or "People mix evenly."],
        "warnings": [label] if label else [],
        "parameters": {"beta": "0.3", "gamma": label or "0.1"},
        "interventions": {label or "lockdown": "Keeps 30% of contacts."},
        "scenarios": dict.fromkeys(scenarios, "As in the study."),
        "r0": 3.0,
        "growth_rate": 0.2,
        "inputs": [{"file": label or "cases.csv", "sha256": "ab" * 32}],
    }
    attrs = {"format": 1, "kind": "run", "version": "0.1.0", "seed": 1, "about": json.dumps(about)}
    attrs |= {"title": label or "A lockdown", "description": label or "How long should it last?"}
    attrs["study"] = f"format: 1\ntitle: {json.dumps(attrs['title'])}\n"
    return attrs | ({"outlines": squares(regions)} if regions else {})


def with_about(result, **changes):
    about = json.loads(result.attrs["about"]) | changes
    return result.assign_attrs(about=json.dumps(about))
