"""Where each copy of a flow or transfer takes people from, and to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from quaranta.study.expressions.strata import Labelled, Part, Picks, Strata
from quaranta.study.schema.flows import MoveSpec
from quaranta.study.syntax.source_location import SourceLocation

_Spec = TypeVar("_Spec", bound=MoveSpec)


@dataclass(frozen=True)
class Move:
    """One copy of a flow or transfer."""

    source: Part | None
    target: Part | None
    labels: Labelled  # that it is counted under, and that its parameters take
    new: Labelled  # those that people get here, rather than keep

    def spec(self, written: _Spec, **keys: object) -> _Spec:
        """The written keys with this copy's ends, and with these others changed."""
        source, target = (end and end.name for end in (self.source, self.target))
        return written.model_copy(update={"source": source, "to": target, **keys})


class Ends:
    """The `from` and `to` of a flow or transfer."""

    def __init__(self, spec: MoveSpec, strata: Strata, location: SourceLocation) -> None:
        if spec.source is None and spec.to is None:
            raise location.error('it has neither "from" nor "to". Add one or both.')
        self.strata, self.location = strata, location
        self.source, self.source_picks = self._end(spec.source, location / "from")
        self.target, self.target_picks = self._end(spec.to, location / "to")
        if any(len(labels) > 1 for labels in self.target_picks.values()):
            raise (location / "to").error("people go to one label of a stratum. Pick one.")
        self.source_strata = strata.strata_of.get(self.source or "", ())
        self.target_strata = strata.strata_of.get(self.target or "", ())
        # The strata in which people arrive without a label of their own.
        self.entered = [x for x in self.target_strata if x not in self.source_strata]

    def _end(self, text: str | None, location: SourceLocation) -> tuple[str | None, Picks]:
        if text is None:
            return None, {}
        self.strata.parts_named(text, location)
        return self.strata.read_key(text, location)[:2]

    def moves(self, arriving: Picks, last_stage_only: bool = False) -> list[Move]:
        """Each copy. `arriving` has the labels on offer where people do not simply keep theirs."""
        if not (moves := list(self._moves(arriving, last_stage_only))):
            raise (self.location / "to").error(
                f'it goes from "{self.source}" to itself. Change one end, or pick two labels, as '
                "in from: S[none], to: S[full]."
            )
        return moves

    def _moves(self, arriving: Picks, last_stage_only: bool) -> Iterator[Move]:
        strata = self.strata
        sources: Sequence[Part | None] = [None]
        if self.source:
            sources = strata.parts_of(self.source, self.source_picks)
        for source in sources:
            held, stage = (source.labels, source.stage) if source else ({}, 0)
            if last_stage_only and stage != strata.stages.get(self.source or "", 0):
                continue
            kept = {one: (label,) for one, label in held.items()}
            offered = {**kept, **arriving, **self.target_picks}
            if self.target != self.source:
                stage = int(self.target in strata.stages)
            for labels in strata.combinations(self.target_strata, offered):
                target = strata.part(self.target, labels, stage) if self.target else None
                new = {one: labels[one] for one in arriving}
                if source is None or target != source:
                    yield Move(source, target, {**held, **new}, new)
