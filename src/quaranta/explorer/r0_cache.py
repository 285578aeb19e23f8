"""Remembering the value that R0 sets, while only interventions are moved."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from quaranta.engine.r0.r0_setting import values_for
from quaranta.study.expressions.expression import Number
from quaranta.study.parameters import name_of
from quaranta.study.resolved import ResolvedStudy, Scenario

_MOST_KEPT = 256
# R0 is that of the model without interventions, so nothing in these sections bears on it.
_APART = ("interventions", "scenarios", "outcomes", "report", "fit", "optimize", "description")


class R0Cache:
    """The value of the parameter that is set from R0, for each set of values that bear on it."""

    def __init__(self, study: ResolvedStudy) -> None:
        self._study = study
        self._known: dict[str, np.ndarray | None] = {}
        document = {key: value for key, value in study.document.items() if key not in _APART}
        document["parameters"] = list((document.get("parameters") or {}).values())
        self._text = _text(document)

    def solved(self, scenario: Scenario, entry: Mapping[str, Any]) -> Scenario:
        """The same scenario, with a number in place of R0. `entry` is its written form."""
        study, from_r0 = self._study, self._study.parameters.from_r0
        if from_r0 is None or study.draws:
            return scenario
        key = self._bearing_on_r0(entry.get("set", {}), from_r0[0].name)
        if len(self._known) >= _MOST_KEPT:
            self._known = {}  # not cleared, as another thread may be reading it
        known = self._known
        if key not in known:
            known[key] = values_for(study, study.parameters.plus(scenario.settings)).solved
        if (value := known[key]) is None or value.size > 1 or not np.isfinite(value).all():
            return scenario
        first, *later = study.parameters.in_effect()[from_r0[0].name]
        fixed = replace(first, value=Number(float(value.item())))
        return replace(scenario, settings=(fixed, *later, *scenario.settings))

    def _bearing_on_r0(self, values: Mapping[str, Any], solved: str) -> str:
        """A cache key: the values of the parameters that are named outside the interventions.

        Names are matched as text, and a chance match only costs time.
        """
        text = self._text + solved + _text(list(values.values()))
        return _text([x for x in values.items() if name_of(x[0]) in text])


def _text(document: Any) -> str:
    return json.dumps(document, ensure_ascii=False)
