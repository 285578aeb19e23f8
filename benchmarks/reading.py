"""Time and memory to read a long surveillance table, beside pandas.read_csv.

Run `python benchmarks/reading.py` (Linux or macOS). Each measurement is the best of three fresh
processes; memory is how far the process's peak rose above that after its imports.
"""

import datetime
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from quaranta import data

SIZES = (250_000, 1_000_000, 4_000_000)
DAYS = 500
START = datetime.date(2020, 2, 24)


def write_series(path, rows):
    regions = rows // DAYS
    dates = pd.date_range(START, periods=DAYS).strftime("%Y-%m-%d")
    table = {
        "date": np.repeat(dates, regions),
        "region": np.tile([f"Region {i}" for i in range(regions)], DAYS),
        "cases": np.random.default_rng(1).poisson(40, (DAYS, regions)).cumsum(axis=0).ravel(),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def with_pandas(path):
    return pd.read_csv(path, parse_dates=["date"])["cases"].sum()


def with_quaranta(path):
    return data.read_series(path, data.SeriesOptions(file=path.name)).values.sum()


def with_quaranta_aligned(path):
    series = data.read_series(path, data.SeriesOptions(file=path.name, cumulative=True))
    regions = data.Labels(series.regions)
    level = data.Level(regions, np.arange(len(regions)))
    geography = data.Geography(regions, {"region": level}, np.ones((len(regions), 1)))
    return data.align_series(series, start=START, geography=geography).totals.sum()


READERS = {
    "pandas.read_csv": with_pandas,
    "quaranta, read": with_quaranta,
    "quaranta, read and cleaned": with_quaranta_aligned,
}


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(reader, path):
    before, start = peak_megabytes(), time.perf_counter()
    total = READERS[reader](Path(path))
    print(json.dumps([time.perf_counter() - start, peak_megabytes() - before, float(total)]))


def main():
    print("| Rows | " + " | ".join(READERS) + " |\n|--:|" + "--:|" * len(READERS))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cases.csv"
        for rows in SIZES:
            write_series(path, rows)
            commands = [[sys.executable, __file__, reader, path] for reader in READERS]
            best = [min(json.loads(subprocess.check_output(c)) for _ in range(3)) for c in commands]
            if len({total for _, _, total in best}) != 1:
                sys.exit(f"The readers disagree on the total of {rows:,} rows.")
            cells = [f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes, _ in best]
            print(f"| {rows:,} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if len(sys.argv) > 1 else main()
