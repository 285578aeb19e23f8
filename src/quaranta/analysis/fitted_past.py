"""Whether a study with a fitted drift still gives the past that was fitted."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quaranta._errors import Caveat
from quaranta.engine.compile.plan import Output, make_plan
from quaranta.engine.simulate import simulate
from quaranta.study.expressions.expression import ONE
from quaranta.study.resolved import ResolvedStudy

_MOST_FLOWS = 20
_NOTICEABLE = 0.01


def moved_by(
    study: ResolvedStudy, day: int, columns: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The total of each of the first flows by that day, by (scenario, run)."""
    names = [name for name, role in study.model.roles.items() if role == "flow"][:_MOST_FLOWS]
    outputs = {name: Output(((name, ONE),), running=True) for name in names}
    plan = make_plan(replace(study, days=max(day, 1), replicates=None), outputs, areas=())
    totals = simulate(plan, columns, strict=False).outputs
    return {name: totals[name][:, :, day, 0, 0] for name in names}


def altered_past_warnings(
    study: ResolvedStudy, varied: Mapping[str, np.ndarray] | None = None
) -> list[str]:
    """A warning for each scenario, or else for the `varied` values, that alters the fitted past."""
    paths = study.spec.paths
    if paths is None or not paths.moved or paths.until > study.days:
        return []
    now = moved_by(study, paths.until, varied or {})
    if not (names := [name for name in paths.moved if name in now]):
        return []
    changes = np.nan_to_num([(now[x] - paths.moved[x]) / (paths.moved[x] + 1) for x in names])
    warnings: list[str] = []
    for index, scenario in enumerate(study.scenarios):
        flow, run = np.unravel_index(abs(changes[:, index]).argmax(), changes[:, index].shape)
        change = changes[flow, index, run]
        if abs(change) < _NOTICEABLE or (varied and np.ptp(changes[flow, index]) < _NOTICEABLE):
            continue
        values = ", ".join(f"{key} = {column[run]:.4g}" for key, column in (varied or {}).items())
        subject = f"With {values}, the scenario" if varied else "The scenario"
        text = (
            f'{subject} "{scenario}" alters the past: by '
            f"the end of the data it has {abs(change):.0%} {'more' if change > 0 else 'fewer'} "
            f'"{names[flow]}" than the fit found. To act from today only, make the change an '
            'intervention with "start: today".'
        )
        warnings.append(Caveat(text, min(abs(change), 1)))
    return warnings[:1] if varied else warnings
