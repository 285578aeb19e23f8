"""What can be run with a fit's estimates. Whatever cannot, the fit itself is kept."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.engine.compile.plan import make_plan
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.simulate import simulate
from quaranta.fitting.estimation import Estimates
from quaranta.fitting.fitted_study import fitted_study
from quaranta.fitting.setup import Job
from quaranta.study.editing import edited, with_draws, with_scenarios
from quaranta.study.study import Study

# Beyond this share, dropping draws for a scenario's sake would misstate what the data say.
_MOST_DROPPED = 0.1


def runnable(study: Study, found: Estimates, workers: Workers) -> tuple[Study, Estimates]:
    """Without the scenarios and the draws that fail, and with notes that say so."""
    failed, faults = {}, {}
    for name in study.scenarios:
        failed[name], faults[name] = _failures(with_scenarios(study, name), found, workers)
    kept = _scenarios_kept(study, failed)
    dropped = np.any([failed[name] for name in kept], axis=0)
    first_fault = next((faults[name] for name in kept if faults[name]), "")
    if dropped.all():
        raise QuarantaError(first_fault)
    notes = [
        f'The scenario "{name}" is left out of the fitted study, because it fails with '
        f"{_how_many(failed[name])}: {faults[name]}"
        for name in study.scenarios
        if name not in kept
    ]
    if found.draws is not None and dropped.any():
        found = replace(found, draws=found.draws[~dropped])
        notes.append(
            f"{dropped.sum()} of {len(dropped)} draws were dropped, because the model fails with "
            f"them, so the scenarios' intervals leave those values out. The first: {first_fault}"
        )
    study = study if len(kept) == len(failed) else with_scenarios(study, kept)
    return study, replace(found, notes=found.notes + notes)


def _failures(study: Study, found: Estimates, workers: Workers) -> tuple[np.ndarray, str]:
    """Which draws fail in the study's one scenario, and why the first does."""
    try:
        plan = make_plan(replace(fitted_study(study, found), draws={}), areas=())
        runs = simulate(plan, found.columns(), workers=workers, strict=False)
    except QuarantaError as error:
        return np.ones(1 if found.draws is None else len(found.draws), bool), _first_line(error)
    return runs.failed[0], _first_line(runs.first_failure or "")


def _scenarios_kept(study: Study, failed: Mapping[str, np.ndarray]) -> list[str]:
    """Draws give way only if no scenario would be left, or not the one that is fitted."""
    assert study.spec.fit is not None
    for kept in (
        [name for name, rows in failed.items() if rows.mean() <= _MOST_DROPPED],
        [name for name, rows in failed.items() if not rows.all()],
    ):
        if kept and study.spec.fit.scenario in (None, *kept):
            return kept
    return list(failed)


def _how_many(failed: np.ndarray) -> str:
    return "these estimates" if failed.all() else f"{failed.sum()} of the {len(failed)} draws"


def _first_line(fault: object) -> str:
    return str(fault).partition("\n")[0]


def as_far_as_fitted(study: Study, job: Job) -> Study:
    """What the fit itself has run: one scenario, to the last fitted day, without outcomes."""
    last = max(int(points.day.max(initial=1)) for points in job.curves.points.values())
    name = job.fit.scenario
    own = (study.document.get("scenarios") or {}).get(name)
    sections = dict.fromkeys(["outcomes", "fit", "optimize", "report", "replicates"]) | {
        "time": {**study.document["time"], "days": last},
        "scenarios": {name or next(iter(job.study.scenarios)): own or {}},
    }
    return edited(with_draws(study, {}), sections)


def not_run(error: QuarantaError) -> str:
    return (
        "The fit is kept, but its study cannot be run with these estimates, so only the fitted "
        f"days are shown. Mend the fitted study.yaml, or fit again: {_first_line(error)}"
    )
