"""Scores of the built-in forecasting studies, through `quaranta.backtest`, on real reports.

    python benchmarks/forecasts.py DATA [flusight] [italy-regions] [spring]

DATA holds forecasts/flusight and forecasts/italy-regions, each with population.csv, reports.csv.gz
and scores.csv.gz. The last lists the forecasts to make, and the scores of the flat forecast.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import quaranta

SETS = {"flusight": "flu-admissions", "italy-regions": "covid-reports"}
KEYS = ["origin", "target", "location", "horizon"]
SPRING = "2020-03-16:2020-05-11"


def interval_score(quantiles, truth):
    """Twice the mean pinball loss, for a table with a column for each level."""
    levels, above = quantiles.columns.to_numpy(), truth.to_numpy()[:, None] - quantiles.to_numpy()
    return 2 * np.maximum(levels * above, (levels - 1) * above).mean(axis=1)


def scored(folder, study):
    """The listed forecasts, scored against what was finally observed, and seconds an origin."""
    rows = pd.read_csv(folder / "scores.csv.gz", dtype={"location": str}, parse_dates=["origin"])
    origins, start = sorted(rows["origin"].unique()), time.perf_counter()
    result = quaranta.backtest(quaranta.load(study, data=folder), origins=origins)
    seconds = (time.perf_counter() - start) / len(origins)
    made = result["forecast"].to_series().unstack("quantile")
    made = made.reindex(pd.MultiIndex.from_frame(rows[KEYS]))
    if made.isna().any(axis=None):
        sys.exit(f"{made.isna().any(axis=1).sum()} of the forecasts were not made.")
    truth = rows["observed"]
    rows["wis"] = interval_score(made, truth)
    rows["log_wis"] = interval_score(np.log1p(made), np.log1p(truth))
    for share, (low, high) in {50: (0.25, 0.75), 95: (0.025, 0.975)}.items():
        rows[f"in_{share}"] = truth.between(made[low].to_numpy(), made[high].to_numpy())
    rows["chosen_on"] = rows["origin"].isin(origins[::2])
    return rows, seconds


def show(label, rows):
    means = rows.mean(numeric_only=True)
    ensemble = (
        f"{means['ensemble_wis'] / means['baseline_wis']:.2f}" if "ensemble_wis" in rows else ""
    )
    print(
        f"| {label} | {len(rows):,} | {means['wis'] / means['baseline_wis']:.3f} | {ensemble} "
        f"| {means['log_wis'] / means['baseline_log_wis']:.2f} "
        f"| {means['in_50']:.0%} | {means['in_95']:.1%} |"
    )


def spring(folder):
    """The first wave, beside the flat forecast that the backtest itself makes."""
    result = quaranta.backtest(quaranta.load("covid-reports", data=folder), origins=SPRING)
    names = {"wis": "wis", "log_wis": "log_wis", "covered_50": "in_50", "covered_95": "in_95"}
    names |= {"baseline.wis": "baseline_wis", "baseline.log_wis": "baseline_log_wis"}
    rows = result[list(names)].drop_sel(location="total").to_dataframe().rename(columns=names)
    for target, own in rows.dropna(subset=list(names.values())).groupby("target"):
        show(f"Italy in spring 2020, {target}", own)


def main():
    warnings.simplefilter("ignore", quaranta.QuarantaWarning)
    data, wanted = Path(sys.argv[1]) / "forecasts", sys.argv[2:] or [*SETS, "spring"]
    print("| Set | Forecasts | Score | The hub's ensemble | On the log scale | In 50% | In 95% |")
    print("|---|" + "--:|" * 6)
    times = {}
    for name in (name for name in SETS if name in wanted):
        rows, times[name] = scored(data / name, SETS[name])
        for target, own in rows.groupby("target"):
            show(f"{name}, {target}", own)
            show("– origins that played no part in choosing the settings", own[~own["chosen_on"]])
            for year, season in own.groupby((own["origin"] - pd.DateOffset(months=7)).dt.year):
                show(f"– from August {year}", season)
    if "spring" in wanted:
        spring(data / "italy-regions")
    for name, seconds in times.items():
        print(f"{name}: {seconds:.2f} s an origin")


if __name__ == "__main__":
    main()
