"""Plain numbers in interventions, made into parameters so that a slider can move them."""

import copy
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from quaranta.explorer.sliders.slider_targets import Kind, SliderTarget, slider_targets
from quaranta.study.editing import scope_of
from quaranta.study.expressions.evaluate import is_arithmetic
from quaranta.study.expressions.expression import (
    COMPARISONS,
    Call,
    Expr,
    Name,
    Number,
    names_in,
    rewrite,
    show,
    walk,
)
from quaranta.study.expressions.parser import parse
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.interventions import given_lengths
from quaranta.study.scope import TODAY

# Days beyond any run, for an intervention that is always in force, or never ends.
OPEN = {"start": -1_000_000, "end": 1_000_000}


@dataclass(frozen=True)
class Use:
    """The part that a parameter plays in an intervention, or (with none) in setting R0."""

    name: str
    intervention: str | None
    kind: Kind
    label: str
    formula: str = ""  # what it stands in, unless it stands alone
    is_new: bool = False


class PromotedConstants:
    """A study's sections, rewritten with a new parameter in place of each constant.

    `sections` replace the study's own, and mean the same until a new parameter is changed. With
    `only`, just those new parameters are made. Their names do not depend on it.
    """

    def __init__(self, study: ResolvedStudy, only: Collection[str] | None = None) -> None:
        self._study, self._only = study, only
        self._taken = {*scope_of(study).roles, *study.model.definitions, *study.outcomes}
        self._fixed_names = {TODAY} - self._taken
        self._parameters = copy.deepcopy(study.document.get("parameters") or {})
        interventions = copy.deepcopy(study.document.get("interventions") or {})
        self.uses: list[Use] = []
        self._promote_r0()
        for name, intervention in interventions.items():
            self._promote_intervention(name, intervention)
        self.sections: dict[str, Any] = {
            "parameters": self._parameters or None,
            "interventions": interventions or None,
        }

    def _promote_r0(self) -> None:
        for name, declared in list(self._parameters.items()):
            if isinstance(declared, dict) and not isinstance(declared.get("r0", {}), dict):
                self._promote(
                    None, SliderTarget(declared, "r0", "number", f"The R0 that sets {name}", "R0")
                )

    def _promote_intervention(self, name: str, intervention: dict[str, Any]) -> None:
        spec = self._study.spec.interventions[name]
        # A start or end that is left out gets a slider too, at a day beyond the run.
        opened = [key for key in OPEN if intervention.get(key) is None]
        if "start" in opened and any(intervention[given.path[0]] for given in given_lengths(spec)):
            opened.remove("start")  # its lengths of time count from wherever the run begins
        left_out = {key: OPEN[key] for key in opened}
        paths = self._study.spec.paths
        if paths and name not in paths.measures and intervention.get("start") is None:
            left_out["start"] = (
                paths.until
            )  # A measure that was not fitted waits for the data's end.
        intervention.update(left_out)
        for target in slider_targets(intervention, spec):
            self._promote(name, target)
        for key, day in left_out.items():
            if intervention[key] == day:
                del intervention[key]

    def _promote(self, intervention: str | None, target: SliderTarget) -> None:
        """Note the parameters that one target uses, and make new ones of its constants."""
        expr, written = parse(target.text, self._study.start), target.text
        days = {side for pair in _comparisons(expr) if Name("t") in pair for side in pair}
        for name in filter(self._is_parameter, names_in(expr)):
            is_whole = expr == Name(name)
            kind: Kind = "number"
            if Name(name) in days:
                kind = "day"
            elif is_whole or target.kind == "condition":
                kind = target.kind
            self.uses.append(
                Use(name, intervention, kind, target.label, "" if is_whole else written)
            )
        names: dict[int, Expr] = {}
        parts = self._constants(expr, target.kind)
        for part in parts:
            name = self._new_name(f"{intervention} {target.word}" if intervention else target.word)
            if self._only is None or name in self._only:
                self._parameters[name] = target.holder[target.key] if part is expr else _plain(part)
                names[id(part)] = Name(name)
        if not names:
            return
        target.holder[target.key] = show(rewrite(expr, lambda node: names.get(id(node))))
        for part in parts:
            if isinstance(new := names.get(id(part)), Name):
                if part is expr:
                    kind, formula = target.kind, ""
                else:
                    kind, formula = "day" if part in days else "number", _with_gap(expr, part)
                self.uses.append(
                    Use(new.name, intervention, kind, target.label, formula, is_new=True)
                )

    def _is_parameter(self, name: str) -> bool:
        return name in self._study.parameters.names

    def _is_constant(self, expr: Expr) -> bool:
        return is_arithmetic(expr) and self._fixed_names.issuperset(names_in(expr))

    def _constants(self, expr: Expr, kind: Kind) -> list[Expr]:
        """The parts that get sliders: a plain value, the 14 of `lock_day + 14`, or thresholds."""
        if self._is_constant(expr):
            return [expr]
        if kind == "day" and isinstance(expr, Call) and expr.function in ("+", "-"):
            return list(filter(self._is_constant, expr.args))
        found = map(self._threshold, _comparisons(expr) if kind == "condition" else [])
        return [part for part in found if part is not None]

    def _threshold(self, sides: tuple[Expr, ...]) -> Expr | None:
        """The constant side of a comparison, or else a constant term if no parameter is in it."""
        terms = [
            term
            for side in sides[::-1]
            if isinstance(side, Call) and side.function in ("*", "/", "+", "-")
            for term in side.args
        ]
        has_slider = any(self._is_parameter(name) for side in sides for name in names_in(side))
        return next(filter(self._is_constant, [*sides[::-1], *([] if has_slider else terms)]), None)

    def _new_name(self, words: str) -> str:
        stem = re.sub("_+", "_", "".join(x if f"a{x}".isidentifier() else "_" for x in words))
        stem = stem.strip("_") if stem.strip("_").isidentifier() else f"_{stem}"
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


def _plain(part: Expr) -> float | str:
    return part.value if isinstance(part, Number) else show(part)


def _comparisons(expr: Expr) -> list[tuple[Expr, ...]]:
    return [x.args for x in walk(expr) if isinstance(x, Call) and x.function in COMPARISONS]


def _with_gap(expr: Expr, part: Expr) -> str:
    """The expression as text, with "…" in place of one part."""
    return show(rewrite(expr, lambda node: Name("…") if node is part else None))
