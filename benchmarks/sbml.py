"""How closely imported SBML models follow libRoadRunner.

    python benchmarks/sbml.py FOLDER

Beside each NAME.xml in FOLDER, NAME.csv has libRoadRunner's species by time, in the model's own
unit. Each model is imported and run, unedited. Its error is the largest difference in any species,
as a share of that species' peak.
"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import quaranta

CLOSE = 1e-4


def error_of(model, folder):
    file = folder / f"{model.stem}.yaml"
    result = quaranta.run(quaranta.from_sbml(model, file))
    unit = re.search(r"^  days_per_\w+: (\S+)", file.read_text(encoding="utf-8"), re.MULTILINE)
    expected = pd.read_csv(model.with_suffix(".csv"), index_col="time")
    days = expected.index.to_numpy() * (float(unit[1]) if unit else 1)
    return max(
        abs(result[name].sel(day=days).to_numpy().ravel() - values).max(skipna=False)
        / (abs(values).max() or 1)
        for name, values in expected.items()
    )


def main(models):
    warnings.simplefilter("ignore", quaranta.QuarantaWarning)
    close = 0
    with tempfile.TemporaryDirectory() as folder:
        for model in models:
            try:
                error = error_of(model, Path(folder))
            except quaranta.QuarantaError as refusal:
                print(model.stem, refusal, flush=True)
            else:
                print(f"{model.stem}  {error:.1e}", flush=True)
                close += error <= CLOSE
    print(f"{close} of {len(models)} are within {CLOSE:g}.")


if __name__ == "__main__":
    main(sorted(Path(sys.argv[1]).glob("*.xml")))
