"""The page's sliders: one for each parameter, and for each group or region that it differs by."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from quaranta.engine.r0.r0_setting import values_for
from quaranta.explorer.sliders import ranges
from quaranta.explorer.sliders.promote_constants import OPEN, Use
from quaranta.explorer.sliders.usage import Usage
from quaranta.report.text import wording
from quaranta.study.expressions.expression import Expr, Name, Number, call, show
from quaranta.study.parameters import Parameters, Setting, Values, name_of
from quaranta.study.resolved import ResolvedStudy

MOST_PARTS = 30


@dataclass
class Control:
    """One slider, with any sliders for its regions or groups as `parts`."""

    key: str  # `name` or `name[label]`
    label: str
    code: str  # the study's own name for it, where the label is another
    value: float
    range: ranges.Range
    is_day: bool
    # Values that differ by cell are multiplied, or moved by some days, all together.
    action: Literal["set", "*", "+"] = "set"
    open: str | None = None  # "start" or "end": a day that the study leaves out
    hints: list[str] = field(default_factory=list)
    overrides: list[tuple[str, str]] = field(default_factory=list)  # a scenario, and what it does
    parts: list["Control"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return name_of(self.key)

    def formula(self, value: float) -> Expr:
        number = Number(float(value))
        return number if self.action == "set" else call(self.action, Name(self.name), number)


class Controls:
    """All the sliders of a study whose constants have been made parameters, as `uses` lists."""

    def __init__(self, study: ResolvedStudy, uses: list[Use]) -> None:
        self.study, self.uses, self._usage = study, uses, Usage(study)
        medians = {key: np.median(draws, keepdims=True) for key, draws in study.draws.items()}
        self._middle = study.parameters.given(medians, study.location)
        names = [name for name in self._usage.names() if name != self._usage.solved]
        self._needs_r0 = any(self._usage.solved in self._usage.sources(name) for name in names)
        self._values = self._values_of(self._middle)
        self._in_scenarios = [
            Values(self._middle.plus(one.settings), self._values.solved)
            for one in study.scenarios.values()
        ]
        self.wholes = {x: self._whole(x) for x in names if np.isfinite(self._values[x]).all()}
        self.by_key = {x.key: x for one in self.wholes.values() for x in (one, *one.parts)}

    def readings(self, moved: Mapping[str, float]) -> dict[str, float]:
        """What each slider shows when these are moved: some follow others."""
        location = self.study.location
        settings = [
            Setting(*self._middle.target(key, location), value, location)
            for key, value in sorted(self.formulas(moved).items())
        ]
        values = self._values_of(self._middle.plus(settings))
        return {
            key: float(values.of_key(key, location)[0])
            for key, control in self.by_key.items()
            if control.action == "set"
        }

    def formulas(self, values: Mapping[str, float]) -> dict[str, Expr]:
        return {key: self.by_key[key].formula(value) for key, value in values.items()}

    def _values_of(self, parameters: Parameters) -> Values:
        return values_for(self.study, parameters) if self._needs_r0 else Values(parameters)

    def _whole(self, name: str) -> Control:
        """The slider of a whole parameter, with its label, hints and parts."""
        control, usage = self._control(name), self._usage
        if use := self._use(name):
            control.label, control.code = use.label, "" if use.is_new else name
            if use.formula:
                control.hints.append(use.formula)
            if use.intervention is None and not use.formula:
                control.label, control.code = name, ""
                control.hints.append(use.label)
            elif use.formula and not use.is_new and use.kind != "condition":
                control.label, control.code = name, ""
                control.hints[-1] = f"{use.label}: {use.formula}"
        if comment := usage.comment(name):
            control.hints.append(comment)
        if sources := usage.sources(name):
            control.hints.append(f"Follows {wording.series(sources)} until you move it.")
        keys = self.study.parameters.elements(name)
        if len(keys) <= MOST_PARTS and name not in self.study.parameters.changing:
            for key in keys:
                control.parts.append(self._control(key))
        by_part = any(key.startswith(f"{name}[") for key in self.study.draws)
        is_dated = name in replace(self.study.parameters, drifts={}).changing
        if np.ptp(self._values[name]) > 0 or by_part or is_dated:
            _act_on_all(control)
        return control

    def _use(self, name: str) -> Use | None:
        return next((use for use in self.uses if use.name == name), None)

    def _control(self, key: str) -> Control:
        name, _, label = key.partition("[")
        location, use = self.study.location, self._use(name)
        value = float(self._values.of_key(key, location)[0])
        opened = next((x for x in OPEN if use and use.is_new and OPEN[x] == value), None)
        is_day = self._usage.is_day(name) or bool(use and use.kind == "day")
        seen = [value, *(float(one.of_key(key, location)[0]) for one in self._in_scenarios)]
        seen += list(self.study.draws.get(key, []))
        span = self._range(key, [0] if opened else [x for x in seen if np.isfinite(x)], is_day)
        control = Control(key, label[:-1] or name, "", value, span, is_day, open=opened)
        control.overrides = self._overrides(key)
        if key in self.study.draws:
            control.hints.append("Fitted. Moving it replaces its draws with one value.")
        return control

    def _range(self, key: str, seen: list[float], is_day: bool) -> ranges.Range:
        name, usage = name_of(key), self._usage
        kinds = {use.kind for use in self.uses if use.name == name}
        if is_day:
            span, end = ranges.for_day(seen, self.study.days), self.study.data_end
            # What lies after a fit's data stays there, unless an earlier day is typed.
            is_later = end is not None and end <= min(seen) and end < span.high
            return span._replace(low=end) if end and is_later else span
        if "factor" in kinds:
            return ranges.for_factor(seen)
        if bounds := usage.bounds(key) or usage.bounds(name):
            return ranges.between(min(bounds[0], *seen), max(bounds[1], *seen))
        if "length" in kinds:
            return ranges.for_length(seen, self.study.days)
        of_peak = any(use.name == name and "peak(" in use.formula for use in self.uses)
        is_share = of_peak or usage.is_share(name)
        return ranges.for_number(seen, is_share=is_share, is_divisor=usage.is_divisor(name))

    def _overrides(self, key: str) -> list[tuple[str, str]]:
        """Each scenario that sets this parameter itself, and what that does to the slider."""
        name, cells = self.study.parameters.target(key, self.study.location)
        found = []
        for title, scenario in self.study.scenarios.items():
            for one in scenario.settings:
                assert isinstance(one.value, Expr)
                written, is_fixed = str(one.location.path[-1]), one.name not in one.uses
                if one.name == self._usage.solved and is_fixed and self._usage.sets_r0(name):
                    found.append((title, f"ignores this slider: it sets {one.name} itself."))
                apart = not (cells is None or one.cells is None or (cells & one.cells).any())
                if one.name != name or apart or (cells is not None and one.cells is None):
                    continue
                is_all = one.cells is None or cells is not None
                verb = "ignores this slider: it sets" if is_fixed and is_all else "then sets"
                found.append((title, f"{verb} {written} to {show(one.value)}."))
        return found


def _act_on_all(control: Control) -> None:
    """Make the slider of values that differ by cell shift them all, or multiply them all."""
    if control.is_day:
        control.action, control.value, control.range = "+", 0, ranges.Range(-60, 60, 1)
    else:
        control.action, control.value, control.range = "*", 1, ranges.between(0, 3)
    control.hints.insert(0, "Days added to all." if control.is_day else "Multiplies all values.")
    control.is_day = False
