"""A transfer, or a flow with `people`, as a plain one for each label and stage.

They take people from every stage. The copies of one that gives `people` share that number.
"""

from typing import TypeVar

from quaranta.study.expressions.expression import Call, names_in, show
from quaranta.study.expressions.flatten import label_strata
from quaranta.study.expressions.strata import Part
from quaranta.study.schema.flows import FlowSpec, MoveSpec
from quaranta.study.scope import labelled, reported_at
from quaranta.study.sections.strata.compartments import WrittenModel
from quaranta.study.sections.strata.ends import Ends
from quaranta.study.syntax.source_location import SourceLocation

_FORMULAS = ("people", "share", "ceiling", "day", "every", "end")
_Spec = TypeVar("_Spec", bound=MoveSpec)


def as_counted(name: str, model: WrittenModel) -> FlowSpec | None:
    """The flow, if it gives a number of people. In one cell, so does a rate such as doses / S."""
    flow, rate, scope = model.spec.flows[name], model.rates[name], model.scope
    if rate is None:
        return flow if flow.people is not None or flow.supply else None
    match rate:
        case Call("/", (people, divisor)) if flow.rate and not flow.people and flow.source:
            is_source = show(divisor).replace('"', "") == flow.source.replace('"', "")
            is_known = all(scope.roles[x] in ("parameter", "day") for x in names_in(people))
            is_one = scope.cells.count == 1 and not label_strata(people, model.strata)
            if is_source and is_known and is_one:
                return flow.model_copy(update={"rate": None, "people": show(people)})
    return None


class CountedSplitter:
    def __init__(self, model: WrittenModel) -> None:
        self.model, self.strata = model, model.strata
        self.locations: dict[str, SourceLocation] = {}
        self._differs_by: dict[str, set[str]] = {}  # the strata whose labels have a supply each

    def copies(self, name: str, spec: _Spec, location: SourceLocation) -> dict[str, _Spec]:
        strata, ends = self.strata, Ends(spec, self.strata, location)
        supply, is_share = spec.supply or name, getattr(spec, "share", None) is not None
        differing = self._differs_by.setdefault(supply, self._strata_of_amount(spec, location))
        arriving = {x: strata.labels[x][: None if x in differing else 1] for x in ends.entered}
        copies, parts, unused = {}, [], dict[str, Part]()
        for move in ends.moves(arriving):
            own = {x: label for x, label in move.labels.items() if is_share or x in differing}
            keys: dict[str, object] = {
                key: labelled(text, location / key, own)
                for key in _FORMULAS
                if isinstance(text := getattr(spec, key, None), str)
            }
            if move.source and not is_share:
                keys["supply"] = strata.part(supply, own).name
                unused[str(keys["supply"])] = strata.part(f"unused_{supply}", own)
            parts.append(strata.part(name, move.labels, move.source.stage if move.source else 0))
            copies[parts[-1].name] = move.spec(spec, **keys)
            self.locations[parts[-1].name] = location
        strata.split(name, parts)
        if (
            differing
            and unused
            and spec.people
            and f"unused_{supply}" not in self.model.scope.roles
        ):
            strata.roles[f"unused_{supply}"] = "flow"
            strata.split(f"unused_{supply}", list(unused.values()))
        return copies

    def _strata_of_amount(self, spec: MoveSpec, location: SourceLocation) -> set[str]:
        key = "people" if getattr(spec, "share", None) is None else "share"
        if not isinstance(text := getattr(spec, key), str):
            return set()
        amount = self.model.read(text, location / key)
        with reported_at(location / key):
            return label_strata(amount, self.strata)
