"""R(t) in a run's result: for each scenario and region, with bands where there are replicates."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from quaranta._errors import routine
from quaranta.analysis.assembly import Ensemble
from quaranta.analysis.run.dataset import QUANTILES, RunDatasetBuilder, quantiles_over_runs
from quaranta.engine.compile.plan import Output
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.r0.along_runs import outputs_needed
from quaranta.engine.r0.effective import Reproduction
from quaranta.engine.r0.infection import find_infection
from quaranta.engine.reproduction import reproduction_along, reproduction_by_run
from quaranta.study.resolved import ResolvedStudy

_MOST_RUNS, _FEWEST_RUNS = 200, 20
# In numbers worked with: what a scenario's runs may take together, and the most for any one.
_ALLOWANCE, _LIMIT = 5e7, 1e9
_MOST_KEPT = 2e7  # by all scenarios together; with more, each is run again in turn
_MOST_CELLS = 10_000  # beyond which it would add many seconds to a run of one


def reproduction_outputs(
    study: ResolvedStudy, ensemble: Ensemble, area: str
) -> dict[Hashable, Output]:
    """What a single run must keep for R(t), so that it need not be run again."""
    if not (kept_as := _kept_as(study, ensemble, area)):
        return {}
    return {kept_as[x]: output for x, output in outputs_needed(study).items()}


def _kept_as(study: ResolvedStudy, ensemble: Ensemble, area: str) -> dict[Hashable, Hashable]:
    """The key in the run of each output that it keeps for R(t), if it keeps any.

    One that is among the trajectories is kept only once.
    """
    if ensemble.size or find_infection(study.model) is None:
        return {}
    if _is_too_large(study) or _work(study) * len(study.scenarios) > _MOST_KEPT:
        return {}
    is_shown = area == study.cells.finest and study.parameters.strata is None
    return {
        x: ("cells", x) if is_shown and x in study.model.roles else ("reproduction", number)
        for number, x in enumerate(outputs_needed(study))
    }


def add_reproduction(builder: RunDatasetBuilder, ensemble: Ensemble, workers: Workers) -> list[str]:
    """Add R(t) to a result. Returns a note if the study is too large for it."""
    study = builder.study
    if find_infection(study.model) is None:
        return []
    if _is_too_large(study):
        size = f"{study.cells.count:,} regions and groups over {study.days:,} days"
        return [routine(f"R(t) is left out, as {size} are too many.")]
    work = _work(study)
    runs = int(min(ensemble.size or 1, _MOST_RUNS, max(_ALLOWANCE // work, _FEWEST_RUNS)))
    chosen = ensemble.first(runs := min(runs, int(_LIMIT // work)))
    kept_as = _kept_as(study, ensemble, builder.area)
    each = {
        scenario: _of_scenario(name, builder, kept_as, chosen, workers)
        for name, scenario in study.distinct_scenarios.items()
    }
    found = [each[scenario] for scenario in study.scenarios.values()]
    for name in found[0]:
        bands = np.stack([one[name] for one in found])
        axes: list[str | None] = ["day", "region"] if name == "by_region" else ["day"]
        notes = {"runs": runs} if ensemble.size else {}
        builder.add(
            f"reproduction.{name}", ["scenario", *axes], bands[:, len(bands[0]) // 2], **notes
        )
        if runs > 1 and name != "contacts":
            builder.coordinates["quantile"] = list(QUANTILES)
            builder.add(f"reproduction.quantile.{name}", ["scenario", "quantile", *axes], bands)
    return []


def _is_too_large(study: ResolvedStudy) -> bool:
    return _work(study) > _LIMIT or study.cells.count > _MOST_CELLS


def _work(study: ResolvedStudy) -> int:
    """About how many numbers R(t) works with, for one run."""
    variables = len(study.model.compartments) + study.cells.shape[0]
    return (study.days + 1) * study.cells.count * variables


def _of_scenario(
    scenario: str,
    builder: RunDatasetBuilder,
    kept_as: dict[Hashable, Hashable],
    chosen: Ensemble,
    workers: Workers,
) -> dict[str, np.ndarray]:
    """Each series with its quantiles, or its one run, along the first axis."""
    study = replace(builder.study, scenarios={scenario: builder.study.scenarios[scenario]})
    has_contacts = bool(study.contacts and study.cells.groups and study.model.has_exposure)
    found: Reproduction | None
    if not kept_as:
        found = reproduction_by_run(
            study, chosen.columns, streams=chosen.streams, workers=workers, contacts=has_contacts
        )
    else:
        row = builder.runs.scenarios.index(scenario)
        kept: dict[Hashable, np.ndarray] = {
            x: builder.runs.outputs[kept_as[x]][row] for x in outputs_needed(study)
        }
        days = np.arange(study.days + 1)
        found = Reproduction(**reproduction_along(study, {}, kept, days, contacts=has_contacts))
    assert found is not None
    series = {"number": found.total}
    if builder.area == study.cells.finest and builder.region:
        series["by_region"] = found.by_region
    elif builder.region:
        people = builder.cell_people.sum(axis=0)
        series["by_region"] = found.by_unit(study.cells.unit_of(builder.area), people)
    if found.contacts is not None:
        series["contacts"] = found.contacts
    return {name: x if len(x) == 1 else _quantiles(x) for name, x in series.items()}


def _quantiles(values: np.ndarray) -> np.ndarray:
    """`QUANTILES` along the first axis, over the runs that have a value."""
    found, is_missing = quantiles_over_runs(values[None])[0], np.isnan(values)
    if (is_gappy := is_missing.any(axis=0) & ~is_missing.all(axis=0)).any():
        found[:, is_gappy] = np.nanquantile(values[:, is_gappy], QUANTILES, axis=0)
    return found
