"""Whether the controls rewrite the past, in a study that was fitted with drift."""

import functools
import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quaranta.analysis.assembly import Ensemble
from quaranta.analysis.run.observations import modelled, observation_outputs
from quaranta.engine.compile.plan import Output, Plan, make_plan
from quaranta.engine.simulate import simulate
from quaranta.explorer import variants
from quaranta.explorer.requests import Variant
from quaranta.explorer.sliders.controls import Controls
from quaranta.report.text import wording
from quaranta.study.expressions.expression import ONE

_DRAWS = 8
_MOST_FLOWS = 20
_NOTICEABLE = 0.01


class FittedPast:
    """Compares a few draws up to the end of the data, with the controls moved and as they were.

    Draw by draw, because one value in place of a parameter's draws spoils all but the middle one.
    """

    def __init__(self, controls: Controls) -> None:
        self._controls, self._study = controls, controls.study
        self._end = min(self._study.data_end or 0, self._study.days)
        self._columns = Ensemble.of(self._study).first(_DRAWS).columns
        self._series = functools.lru_cache(maxsize=64)(self._series_of)

    def rewritten(self, asked: Sequence[Variant]) -> str:
        """What to tell the user, or nothing if every scenario keeps its past."""
        if self._end < 1:
            return ""
        changes = {one.name: self._change(one) for one in asked if one.values or one.off}
        if not (names := [name for name in changes if changes[name][0] >= _NOTICEABLE]):
            return ""
        size, subject = max(changes.values())
        amount = f"by {wording.percent(size)}" if size < 10 else "more than tenfold"
        return (
            f"Before the data end, they change {subject} {amount}, so "
            f"{wording.series([wording.quoted(name) for name in names])} no longer "
            f"{'follows' if len(names) == 1 else 'follow'} the fit. To act only from then on, "
            "reset them and move an intervention that starts later."
        )

    def _change(self, variant: Variant) -> tuple[float, str]:
        """The largest change to any series, as a share of its total, and which series it is."""
        before, after = (
            self._series(json.dumps(variants.written(self._controls, one)))
            for one in (Variant(name="", scenario=variant.scenario), variant)
        )
        return max(
            (float(np.nansum(abs(after[x] - y)) / max(np.nansum(abs(y)), 1e-9)), x)
            for x, y in before.items()
        )

    @functools.cached_property
    def _flows(self) -> list[str]:
        return [x for x, role in self._study.model.roles.items() if role == "flow"][:_MOST_FLOWS]

    @functools.cached_property
    def _plan(self) -> Plan:
        outputs = {name: Output(((name, ONE),)) for name in self._flows}
        return make_plan(self._study, observation_outputs(self._study) | outputs, areas=())

    def _series_of(self, entry: str) -> dict[str, np.ndarray]:
        """The daily flows and modelled reports, by (draw, day), of a scenario written as JSON."""
        scenario = variants.resolved(self._study, "", json.loads(entry))
        study = replace(self._study, scenarios={"": scenario}, replicates=None)
        runs = simulate(replace(self._plan, study=study), self._columns, strict=False)
        found = {wording.quoted(name): runs.outputs[name] for name in self._flows}
        for name in study.observations:
            found[f"the modelled {wording.quoted(name)}"] = modelled(
                study, name, runs, self._columns
            )
        return {name: x[0, :, : self._end + 1].sum(axis=(2, 3)) for name, x in found.items()}
