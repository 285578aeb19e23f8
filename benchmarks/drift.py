"""How often the bands of R(t) hold the truth, and what a long fit with commuting costs.

python benchmarks/drift.py coverage [EPIDEMICS]
python benchmarks/drift.py italy DATA [daily]
"""

import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import quaranta

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.fitting.drift import epidemics

DAYS = np.arange(20 * 7 + 1)
SETTINGS = {
    "One region, weekly": (1, 7),
    "One region, daily": (1, 1),
    "Five regions, weekly": (5, 7),
}


def held(shape, regions, every, seed):
    """Whether each day's band holds the true R(t), by (day, region)."""
    rng = np.random.default_rng(seed)
    r0 = shape(rng, DAYS)[:, None] * np.ones(regions)
    if regions > 1:
        r0 *= np.column_stack([(epidemics.wandering(rng, DAYS) / 1.08) ** 0.5 for _ in r0.T])
    table, truth = epidemics.epidemic(r0, rng, every=every, dispersion=0.1 if every > 1 else 0.2)
    result = quaranta.fit(epidemics.study(table, ahead=0), jobs=1)
    _, low, high = result["rt.by_region" if "rt.by_region" in result else "rt"].values.reshape(
        3, len(DAYS), -1
    )
    return (low <= truth) & (truth <= high)


def coverage(count=30):
    print("| Reports | Transmission | All days | The last day |\n|---|---|--:|--:|")
    for label, (regions, every) in SETTINGS.items():
        for shape in (epidemics.wave, epidemics.lockdown, epidemics.wandering):
            found = np.array([held(shape, regions, every, seed) for seed in range(int(count))])
            print(
                f"| {label} | {shape.__name__} | {found.mean():.1%} | {found[:, -1].mean():.0%} |"
            )


def italy_by_region(data):
    """The populations and the commuting of the provinces, added up to the 20 regions."""
    built_in = Path(quaranta.__file__).parent / "data/published/builtin/italy-provinces.csv"
    provinces = pd.read_csv(built_in, keep_default_na=False).set_index("province_code")
    flows = pd.read_csv(data / "italy/commuting/flows.csv")
    for end in ("origin", "destination"):
        flows[end] = provinces["region"].reindex(flows[end]).to_numpy()
    flows = flows[flows["origin"] != flows["destination"]]
    regions = provinces.groupby("region", as_index=False)["population"].sum()
    return regions, flows.groupby(["origin", "destination"], as_index=False).sum()


def italy(data, daily=False):
    data = Path(data)
    regions, flows = italy_by_region(data)
    weekly = {"file": "forecasts/italy-regions/reports.csv.gz", "week": "ends"}
    source = {"file": "italy/dpc-2021/dpc-covid19-ita-regioni.csv"} if daily else weekly
    study = epidemics.study(pd.DataFrame({"date": epidemics.START, "region": regions["region"]}))
    study |= {
        "time": {"start": "2020-02-17", "days": 700},
        "population": {"regions": regions, "mobility": {"file": flows}},
        "observations": {"cases": source | {"column": "cases", "matches": "0.3 * onsets"}},
    }
    start = time.perf_counter()
    result = quaranta.fit(quaranta.load(study, data=data))
    seconds, megabytes = time.perf_counter() - start, resource.getrusage(0).ru_maxrss / 1024
    knots = len(range(0, int(result["rt"].dropna("day")["day"].max()) + 7, 7))
    print(f"{21 * knots + 20:,} unknowns: {seconds:.0f} s, {megabytes:,.0f} MB")
    print(*quaranta.about(result).warnings, sep="\n")
    return result


if __name__ == "__main__":
    warnings.simplefilter("ignore", quaranta.QuarantaWarning)
    {"coverage": coverage, "italy": italy}[sys.argv[1]](*sys.argv[2:])
