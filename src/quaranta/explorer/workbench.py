"""One version of a study, ready to be run again and again."""

import json
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from quaranta.analysis.assembly import Ensemble
from quaranta.engine.compile.plan import Plan, make_plan
from quaranta.engine.simulate import Runs, simulate
from quaranta.explorer import sampling, variants
from quaranta.explorer.curves import Curves, View
from quaranta.explorer.past import FittedPast
from quaranta.explorer.r0_cache import R0Cache
from quaranta.explorer.requests import BadQuestion, Question
from quaranta.explorer.sliders.controls import Controls
from quaranta.explorer.sliders.promote_constants import PromotedConstants
from quaranta.study.editing import edited
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolve import check_values
from quaranta.study.resolved import ResolvedStudy

_MOST_PLANS = 8
_MOST_KEPT, _MOST_BYTES_KEPT = 64, 200e6


class Workbench:
    """A study with its sliders and curves, and a cache of its plans and recent runs."""

    def __init__(self, original: ResolvedStudy) -> None:
        promoted = PromotedConstants(original)
        self.original, self.study = original, edited(original, promoted.sections)
        self.controls = Controls(self.study, promoted.uses)
        self.curves = Curves(self.study)
        self.quick, self.thorough = sampling.samples(self.study)
        self._longest = sampling.longest_run(self.study)
        self.past = FittedPast(self.controls)
        self._r0_cache = R0Cache(self.study)
        self._plans: OrderedDict[View, Plan] = OrderedDict()
        # Recent runs, so that pinned scenarios and the map's other days cost nothing.
        self._kept: OrderedDict[Hashable, Runs] = OrderedDict()
        self._lock = threading.Lock()

    def check(self, question: Question) -> None:
        """Refuse a question about anything that the study does not have."""
        study, asked = self.study, question.variants
        keys = set(question.values).union(*(one.values for one in asked))
        interventions = set(study.spec.interventions)
        indices = [(x, len(self.curves.known)) for x in question.curves] + [
            (question.region, len(study.cells.regions)),
            (question.group, len(study.cells.groups)),
            (question.day, study.days + 1),
        ]
        if len({one.name for one in asked}) < len(asked):
            raise BadQuestion("two scenarios have one name")
        if not keys <= self.controls.by_key.keys():
            raise BadQuestion("the study has no such parameter")
        if any(x.scenario not in study.scenarios or not interventions >= set(x.off) for x in asked):
            raise BadQuestion("the study has no such scenario or intervention")
        if any(index is not None and not 0 <= index < count for index, count in indices):
            raise BadQuestion("the study has no such curve, region, group or day")

    def run(self, question: Question) -> tuple[ResolvedStudy, Ensemble, list[Runs]]:
        """The study with the question's scenarios, and the runs of each."""
        entries = {one.name: variants.written(self.controls, one) for one in question.variants}
        scenarios = {x: variants.resolved(self.study, x, entry) for x, entry in entries.items()}
        study, view = replace(self.study, scenarios=scenarios), View.of(question)
        with self._lock:
            # The thorough runs serve a quick question too, where they are at hand.
            for ensemble in (self.thorough, self.quick):
                keys = {x: (json.dumps(one), view, ensemble.size) for x, one in entries.items()}
                if question.thorough or all(key in self._kept for key in keys.values()):
                    break
            found = {key: self._kept[key] for key in keys.values() if key in self._kept}
            plan = self._plan(view)
        if new := {key: name for name, key in keys.items() if key not in found}:
            some = replace(study, scenarios={name: scenarios[name] for name in new.values()})
            check_values(some)
            sampling.check_length(some, self._longest)
            solved = {x: self._r0_cache.solved(scenarios[x], entries[x]) for x in some.scenarios}
            some = replace(study, scenarios=solved)
            runs = simulate(
                replace(plan, study=some),
                ensemble.columns,
                streams=ensemble.streams,
                scenarios=list(some.scenarios),
                mend="Show fewer scenarios or curves.",
            )
            runs = self.curves.drawn(view, some, runs, ensemble.columns)
            found |= {key: _one_scenario(runs, index) for index, key in enumerate(new)}
        self._keep(found)
        return study, ensemble, [found[key] for key in keys.values()]

    def _plan(self, view: View) -> Plan:
        if view not in self._plans:
            areas = [NATIONAL, self.study.cells.finest] if view.by_region else [NATIONAL]
            outputs, random = self.curves.outputs(view), self.quick.streams is not None
            plan = make_plan(self.study, outputs, areas=areas, events=True, random=random)
            self._plans[view] = plan
            if len(self._plans) > _MOST_PLANS:
                self._plans.popitem(last=False)
        return self._plans[view]

    def _keep(self, found: dict) -> None:
        with self._lock:
            for key, runs in found.items():
                self._kept[key] = runs
                self._kept.move_to_end(key)
            while len(self._kept) > _MOST_KEPT or _bytes(self._kept) > _MOST_BYTES_KEPT:
                self._kept.popitem(last=False)


def _bytes(kept: dict[Hashable, Runs]) -> int:
    return sum(x.nbytes for runs in kept.values() for x in (runs.events, *runs.outputs.values()))


def _one_scenario(runs: Runs, index: int) -> Runs:
    """One scenario's runs, without that axis. Its outputs share no memory with the others'."""
    return replace(
        runs,
        outcomes={area: values[index] for area, values in runs.outcomes.items()},
        outputs={key: np.array(values[index]) for key, values in runs.outputs.items()},
        events=runs.events[runs.events[:, 0] == index],
    )
