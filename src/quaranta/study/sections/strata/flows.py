"""A flow with a rate or an inflow, written once, as a plain flow for each label and stage."""

from collections.abc import Iterator
from itertools import compress, pairwise

from quaranta._errors import Caveat, listing
from quaranta.study.expressions.expression import (
    Call,
    Expr,
    Name,
    Number,
    added,
    call,
    calls_to,
    factors_of,
    rewrite,
    times,
)
from quaranta.study.expressions.flatten import driving_labels, is_contagious, label_strata, terms_of
from quaranta.study.expressions.strata import Labelled, Picks, Strata, past
from quaranta.study.schema.flows import FlowSpec
from quaranta.study.scope import Deferred, Grammar, Scope, reported_at
from quaranta.study.sections.moves.rates import squared_warning
from quaranta.study.sections.strata.compartments import WrittenModel, size_key
from quaranta.study.sections.strata.ends import Ends, Move
from quaranta.study.syntax.source_location import SourceLocation


class FlowSplitter:
    """Writes out the flows of a model, and the steps between its stages."""

    def __init__(self, model: WrittenModel, measures: dict[str, Picks]) -> None:
        """`measures` has the hidden factors on the contacts of some labels."""
        self.model, self.strata, self.measures = model, model.strata, measures
        self.flows: dict[str, FlowSpec] = {}
        self.locations: dict[str, SourceLocation] = {}
        self._exits: dict[str, list[Deferred]] = {}  # the rates out of each last stage
        self._infected = model.infected()

    def add(self, name: str, spec: FlowSpec) -> None:
        strata, location = self.strata, self.model.location / "flows" / name
        key, rate = size_key(spec), self.model.rates[name]
        ends = Ends(spec, strata, location)
        if key is None or rate is None:
            raise location.error(f'"{"rate" if spec.source else "inflow"}" is missing. Add it.')
        if ends.source in strata.parts and (Name(ends.source), False) in factors_of(rate):
            self.model.scope.warnings.append(squared_warning(name, ends.source))
        is_exit = ends.source in strata.stages and self.model.ends_a_stay(name)
        with reported_at(location / key):
            caught = self._caught(name, ends, rate)
            opened = [x for x in dict.fromkeys(caught + ends.entered) if x not in ends.target_picks]
            reach = [
                {x: self._labels_reached(term, x, x in caught) for x in opened}
                for term in terms_of(rate, strata)
            ]
            self.model.scope.warnings += _unpaired(name, ends, rate, caught)
        arriving = {x: strata.labels[x] for x in caught + ends.entered}
        parts = []
        for move in ends.moves(arriving, is_exit):
            kept = [all(move.new[x] in one[x] for x in opened) for one in reach]
            if not any(kept):
                continue
            held = move.source.labels if move.source else {}
            before = {past(x): held[x] for x in caught if x in held}
            stage = move.source.stage if move.source and not is_exit else 0
            part = strata.part(name, {**move.labels, **before}, stage)
            parts.append(part._replace(labels=move.labels))
            driving = {x: move.new[x] for x in caught}
            formula = self._formula(spec, key, location, part.labels, driving, kept, held)
            if is_exit and move.source:
                self._exits.setdefault(move.source.name, []).append(formula)
                formula = _faster([formula], strata.stages[str(ends.source)])
            self._keep(part.name, spec, move, {key: formula}, location)
        if not parts:
            raise (location / key).error("it would only move people to where they are. Remove it.")
        strata.split(name, parts)

    def _keep(
        self, name: str, spec: FlowSpec, move: Move, keys: dict[str, object], at: SourceLocation
    ) -> None:
        self.flows[name] = move.spec(spec, **keys)
        self.locations[name] = at

    def _caught(self, name: str, ends: Ends, rate: Expr) -> list[str]:
        """The strata of variants in which people get the label of those who infect them."""
        causes = self.model.catching_from(name)
        is_progress = ends.source in self._infected and not calls_to(rate, "exposure")
        return [
            stratum
            for stratum in self.strata.variants
            if stratum in ends.target_strata and not (is_progress and stratum in ends.source_strata)
            if any(stratum in self.strata.strata_of.get(one, ()) for one in causes)
        ]

    def _labels_reached(self, term: Expr, stratum: str, is_caught: bool) -> set[str]:
        """The labels that a rate's term sends people to: the first, unless it tells them apart."""
        strata, labels = self.strata, self.strata.labels[stratum]
        is_caught &= is_contagious(term, strata)
        if is_caught and (causes := driving_labels(term, stratum, strata)):
            return causes
        return set(labels if stratum in label_strata(term, strata) else labels[:1])

    def _formula(
        self,
        spec: FlowSpec,
        key: str,
        location: SourceLocation,
        labels: Labelled,
        driving: Labelled,
        kept: list[bool],
        held: Labelled,
    ) -> Deferred:
        text, location = getattr(spec, key), location / key
        known: list[Expr] = []

        def read(scope: Scope, grammar: Grammar) -> Expr:
            if not known:
                rate = scope.written_out(text, location, grammar)
                terms = list(compress(terms_of(rate, self.strata), kept))
                is_caught = [is_contagious(term, self.strata) for term in terms]
                if all(kept) and (all(is_caught) or not driving):
                    terms, is_caught = [rate], [True]
                rate = added(
                    [
                        scope.flattened(term, location, grammar, labels, driving if caught else {})
                        for term, caught in zip(terms, is_caught, strict=True)
                    ]
                )
                known.append(self._under_measures(rate, held))
            return known[0]

        return Deferred(text, read)

    def _under_measures(self, rate: Expr, held: Labelled) -> Expr:
        """A measure for some labels scales each contact once, if it covers either person."""
        for factor, picks in self.measures.items():
            is_covered = all(held.get(one) in picks[one] for one in picks)
            rate = _with_factor(rate, Name(factor), None if is_covered else picks, self.strata)
        return rate

    def add_steps(self) -> None:
        """Add the flows from each stage to the next, which are as fast as all exits together."""
        strata = self.strata
        for name, count in strata.stages.items():
            parts, location = strata.parts[name], self.model.location / "stages" / name
            for first in range(0, len(parts), count):
                stages = parts[first : first + count]
                exits = self._exits.get(stages[-1].name)
                for source, target in pairwise(stages) if exits else ():
                    step, move = f"{source.name} to the next", Move(source, target, {}, {})
                    rate = _faster(exits or [], count)
                    self._keep(step, FlowSpec.model_construct(), move, {"rate": rate}, location)
                    strata.whole_of[step] = None


def _faster(rates: list[Deferred], stages: int) -> Deferred:
    def read(scope: Scope, grammar: Grammar) -> Expr:
        return call("*", Number(float(stages)), added([x.read(scope, grammar) for x in rates]))

    return Deferred(rates[0], read)


def _with_factor(rate: Expr, factor: Name, met: Picks | None, strata: Strata) -> Expr:
    """The rate with a factor on its contacts: all of them, or those with people of some labels."""
    covered = {
        part.name
        for name, own in strata.strata_of.items()
        if met and strata.roles.get(name) == "compartment" and set(met) <= set(own)
        for part in strata.parts_of(name, met)
    }

    def person(node: Expr) -> Expr | None:
        return times(factor, node) if isinstance(node, Name) and node.name in covered else None

    def exposure(node: Expr) -> Expr | None:
        if not (isinstance(node, Call) and node.function == "exposure"):
            return None
        return times(factor, node) if met is None else rewrite(node, person)

    return rewrite(rate, exposure)


def _unpaired(flow: str, ends: Ends, rate: Expr, caught: list[str]) -> Iterator[str]:
    """A warning for a product such as shed * I, in which the weight may be meant for those in I."""
    strata = ends.strata
    for term in terms_of(rate, strata):
        names = [x.name for x, divides in factors_of(term) if isinstance(x, Name) and not divides]
        for people in (x for x in names if x in strata.roles and x != ends.source):
            split = set(strata.strata_of.get(people, ())).difference(caught)
            split &= {*ends.source_strata, *ends.target_strata}
            weights = [x for x in names if split & label_strata(Name(x), strata)]
            # One such factor on a rate is nearly always about the people at risk.
            if len(weights) > bool(ends.source):
                yield Caveat(
                    f'In "{flow}", {people} is everyone in it, and the label of {listing(weights)} '
                    f"is that of the people whom the flow moves. To weigh those in {people} by "
                    f"their own label, write sum({weights[-1]} * {people}), and otherwise "
                    f"sum({people}).",
                    0.5,
                )
