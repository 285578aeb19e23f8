"""What a study's text says about its parameters."""

import json
import re
from functools import cached_property

from quaranta.study.expressions.expression import ONE, Call, Expr, Name, calls_to, names_in
from quaranta.study.parameters import POPULATION, name_of
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.dates import as_date


class Usage:
    """Clues to a slider's range and hints, from how the study uses its parameter."""

    def __init__(self, study: ResolvedStudy) -> None:
        self.study = study
        settings = [one.value for one in study.parameters.settings if isinstance(one.value, Expr)]
        checked = [one.value for one in study.requirements]
        self._expressions = [*study.model.expressions, *settings, *checked]

    def names(self) -> list[str]:
        """The declared parameters, and the regions table's columns that the study mentions."""
        study = self.study
        mobility = study.document["population"].get("mobility")
        text = json.dumps({**study.document, "population": mobility}, ensure_ascii=False)
        words = set(re.findall(r"\w+", text))
        return [x for x in study.parameters.names if x in study.spec.parameters or x in words]

    def is_day(self, name: str) -> bool:
        declared = self.study.spec.parameters.get(name)
        text = getattr(declared, "value", declared)
        is_date = isinstance(text, str) and bool(as_date(text))
        return is_date or any(one.day == Name(name) for one in self.study.seedings)

    def is_share(self, name: str) -> bool:
        mobility = self.study.mobility
        of_travel = mobility is not None and Name(name) in (mobility.activity, mobility.travelling)
        seeds = [people for one in self.study.seedings for people in one.people.values()]
        pair = {Name(name), Name(POPULATION)}
        of_people = any(set(x.args) == pair for seed in seeds for x in calls_to(seed, "*"))
        return (
            of_travel or of_people or any(one.args == (ONE, Name(name)) for one in self._calls("-"))
        )

    def is_divisor(self, name: str) -> bool:
        delays = [memory.delay for memory in self.study.model.memories]
        return Name(name) in [*delays, *(one.args[1] for one in self._calls("/"))]

    def sources(self, name: str) -> list[str]:
        """The parameters that it is worked out from."""
        own = [part.name for part in self.study.parameters.parts(name)] or [name]
        used = [name_of(other) for x in own for one in self._chains[x] for other in one.uses]
        return [other for other in dict.fromkeys(used) if other != name]

    def bounds(self, key: str) -> tuple[float, float] | None:
        """The bounds that the study's fit gives a parameter, if they are plain numbers."""
        estimate = (self.study.document.get("fit") or {}).get("estimate")
        match estimate.get(key) if isinstance(estimate, dict) else None:
            case [int(low) | float(low), int(high) | float(high)] if low < high:
                return low, high
        return None

    def comment(self, name: str) -> str:
        """The comment beside its declaration, if that has its line to itself."""
        source = self.study.location.source
        if ("parameters", name) not in source.keys:
            return ""
        row, column = source.keys["parameters", name][0]
        line = source.lines[row]
        return "" if line[:column].strip() else line.partition(" #")[2].strip()

    @cached_property
    def solved(self) -> str | None:
        """The parameter that is set from R0, unless a value or the draws replace it."""
        if not (from_r0 := self.study.parameters.from_r0):
            return None
        name = from_r0[0].name
        is_solved = self._chains[name][0] is from_r0[0] and name not in self.study.draws
        return name if is_solved else None

    def sets_r0(self, name: str) -> bool:
        from_r0 = self.study.parameters.from_r0
        return from_r0 is not None and name in names_in(from_r0[1])

    @cached_property
    def _chains(self) -> dict[str, list]:
        return self.study.parameters.in_effect()

    def _calls(self, function: str) -> list[Call]:
        return [found for expr in self._expressions for found in calls_to(expr, function)]
