"""The study that a fit hands on."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from quaranta.fitting.estimation import Estimates
from quaranta.fitting.setup import stages_of, unknowns_of, with_options
from quaranta.study.diagnostics import idle_settings
from quaranta.study.editing import with_draws, with_values
from quaranta.study.sections.fit import Unknown
from quaranta.study.sections.parameters import name_of
from quaranta.study.study import Study


def fitted_study(study: Study, found: Estimates) -> Study:
    fitted = with_draws(with_values(with_draws(study, {}), found.values), found.columns())
    # An estimate was of use to the fit, even if no scenario uses it.
    idle = idle_settings(fitted, dict.fromkeys(map(name_of, found.values)))
    return replace(fitted, warnings=tuple(x for x in fitted.warnings if x not in idle))


def with_fixed_bounds(study: Study) -> Study:
    """Bounds and priors that are worked out from estimated parameters become numbers.

    They would otherwise move with each fit, and carry its data into a backtest.
    """
    stages = stages_of(study)
    names = {one.name for one in unknowns_of(stages).values()}
    if not any(one.uses & names for stage in stages for one in stage.unknowns):
        return study
    section = copy.deepcopy(study.document["fit"])
    for written, stage in zip(section.get("stages") or [section], stages, strict=True):
        entries: dict[str, Any] = {}
        for entry, spec in written["estimate"].items():
            own = [one for one in stage.unknowns if one.entry == entry]
            entries |= _as_numbers(own) if own[0].uses & names else {entry: spec}
        written["estimate"] = entries
    key = "stages" if section.get("stages") else "estimate"
    return with_options(study, {key: section[key]})


def _as_numbers(unknowns: Sequence[Unknown]) -> dict[str, Any]:
    return {
        one.key: {"bounds": [one.low, one.high]}
        | ({one.prior[0]: list(one.prior[1:])} if one.prior else {})
        for one in unknowns
    }
