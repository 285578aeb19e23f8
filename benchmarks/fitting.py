"""The time that `quaranta fit` takes, beside release 1, and how good each one's answer is.

The fits are Parino et al.'s, and a transmission rate for each of 50 regions, with and without
travel. SciPy solves the regions' epidemics, so the data owe nothing to quaranta. Parino's fit needs
the Italian data: set QUARANTA_DATA, or run `quaranta data get` first. Each loss is on the data as
that code cleans them.

    python benchmarks/fitting.py [FIT ...]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
import releases
import xarray as xr
import yaml
from scipy import integrate, optimize, stats

REGIONS, DAYS, SEEDS, REPORTED, SIZE = 50, 100, 20, 0.3, 20
ONSET, RECOVERY = 1 / 3, 1 / 5
NAMES = np.array([f"Region {number + 1}" for number in range(REGIONS)])
TRUE_RATES = np.random.default_rng(0).uniform(0.25, 0.55, REGIONS)


def new_cases(people, travel):
    """By (day, region). `travel` is the share of each region's people who spend the day in each."""

    def slopes(state, _):
        s, e, i, _ = state.reshape(4, REGIONS)
        infections = TRUE_RATES * s * (travel @ (i @ travel / (people @ travel)))
        return np.concatenate(
            [-infections, infections - ONSET * e, ONSET * e - RECOVERY * i, ONSET * e]
        )

    start = np.concatenate([people - SEEDS, np.repeat([0, SEEDS, 0], REGIONS)])
    states = integrate.odeint(slopes, start, np.arange(DAYS + 1), rtol=1e-10)
    return np.diff(states[:, -REGIONS:], axis=0)


def regional_study(folder, commuters):
    """Each region sends this share of its people to each of four neighbours on a ring."""
    folder.mkdir()
    rng = np.random.default_rng(1)
    people = rng.uniform(2e5, 2e6, REGIONS).round()
    travel = commuters * sum(np.roll(np.eye(REGIONS), step, axis=1) for step in (-7, -1, 1, 7))
    means = REPORTED * new_cases(people, travel + np.diag(1 - travel.sum(axis=1)))
    counts = rng.negative_binomial(SIZE, SIZE / (SIZE + means))
    (day, region), (origin, destination) = np.indices(counts.shape).reshape(2, -1), travel.nonzero()
    tables = {
        "regions": {"region": NAMES, "population": people},
        "cases": {"day": day + 1, "region": NAMES[region], "cases": counts.ravel()},
        "travel": {
            "origin": NAMES[origin],
            "destination": NAMES[destination],
            "flow": commuters * people[origin],
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    flows = {
        "infections": {"from": "S", "to": "E", "rate": "beta * exposure(I)"},
        "onsets": {"from": "E", "to": "I", "rate": ONSET},
        "recoveries": {"from": "I", "to": "R", "rate": RECOVERY},
    }
    observed = {"file": "cases.csv", "column": "cases", "cumulative": False}
    by_region = {"per": "region"}
    study = {
        "format": 1,
        "time": {"days": DAYS + 50},
        "population": {"regions": "regions.csv"}
        | ({"mobility": "travel.csv"} if commuters else {}),
        "parameters": {"beta": by_region | {"value": 0.5}, "seeds": by_region | {"value": SEEDS}},
        "model": {"compartments": list("SEIR"), "flows": flows},
        "initial": {"people": {"I": "seeds"}},
        "outcomes": {"infected": "total(infections)"},
        "observations": {"cases": observed | {"matches": f"{REPORTED} * onsets"}},
        "fit": {"estimate": {"beta": by_region | {"bounds": [0.1, 1]}}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yaml"


def normalised_loss(observed, fitted):
    """Equations 5 and 6 of Parino et al., from deaths by (day, region)."""
    smooth = observed.rolling(day=7, center=True).mean()
    errors = ((smooth - fitted) ** 2).sum("day") / smooth.max("day") ** 2
    return float((errors * observed.sum("day")).sum())


def count_loss(observed, fitted):
    """Minus the negative binomial log-likelihood, at its likeliest size."""

    def cost(size):
        return -np.nansum(stats.nbinom.logpmf(observed, size, size / (size + fitted)))

    return optimize.minimize_scalar(cost, bounds=(1, 100)).fun


def answer(out):
    """The loss at the optimum, and a few words on the intervals."""
    result = xr.load_dataset(out / "results.nc")
    best, low, high = (result[f"estimate{end}"].values for end in ("", ".low", ".high"))
    if "fitted.deaths" in result:
        loss = normalised_loss(result["observed.deaths"], result["fitted.deaths"])
        return loss, f"λ {best[0]:.4f} ({low[0]:.4f} to {high[0]:.4f})"
    held = ((low <= TRUE_RATES) & (high >= TRUE_RATES)).sum()
    loss = count_loss(result["observed.cases"], result["fitted.cases"])
    return loss, f"{held} of {REGIONS} hold the truth; mean width {np.mean(high - low):.6f}"


FITS = {
    "italy": lambda _: "italy-provinces-2020",
    "regions": partial(regional_study, commuters=0),
    "travel": partial(regional_study, commuters=0.005),
}


def main():
    print("| Fit | Code | Seconds | CPU seconds | Loss at the optimum | 95% intervals |")
    print("|---|---|--:|--:|--:|---|")
    with releases.both() as sides:
        for name in sys.argv[1:] or FITS:
            fit = ["fit", str(FITS[name](sides[0].folder / name))]
            releases.in_turns(
                sides, [*fit, "--search", "local", "--uncertainty", "none"], 1
            )  # compiles
            costs = releases.in_turns(sides, fit, 3)
            for label, side, cost in zip(("Present", "Release 1"), sides, costs, strict=True):
                loss, intervals = answer(side.folder / "out")
                print(
                    f"| {name} | {label} | {cost['seconds']:.1f} | {cost['cpu_seconds']:.1f} | "
                    f"{loss:.3f} | {intervals} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
