"""A study's stages and strata: the plain names that each written name stands for.

A *stratum* is one way to divide people, such as `vaccine`, and has *labels*. A *part* is one plain
compartment, flow or parameter, such as `I[full]`. No study can declare a part's name itself.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from quaranta._errors import listing, suggestion
from quaranta.study.expressions.expression import Text
from quaranta.study.expressions.parser import ExpressionError
from quaranta.study.syntax.source_location import SourceLocation

Labelled = Mapping[str, str]  # a label for each of some strata
Picks = Mapping[str, tuple[str, ...]]  # any number of labels for each
Bracketed = Sequence[tuple[str | None, Text]]  # what stands in `X[…]`


def past(stratum: str) -> str:
    """The variant that people last had, as opposed to the one that they are catching."""
    return f"past {stratum}"


def contacts_under(intervention: str) -> str:
    """The hidden parameter that holds what remains of contacts under a measure for some labels."""
    return f"(contacts under {intervention})"


def without_stage(part: str) -> str:
    """A part's name as a study can write it."""
    return re.sub(r" \(stage \d+\)$", "", part)


class Part(NamedTuple):
    name: str
    labels: Labelled
    stage: int = 0  # from 1, where there are several


@dataclass(eq=False)
class Strata:
    """It is filled in while a study is resolved, and does not change after that."""

    labels: dict[str, tuple[str, ...]]  # of each stratum
    is_region_or_group: Callable[[str], bool]
    regions_and_groups: list[str]
    stages: dict[str, int] = field(default_factory=dict)
    variants: list[str] = field(default_factory=list)  # the strata that infection leads into
    roles: dict[str, str] = field(default_factory=dict)  # of compartments and flows, as written
    strata_of: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by written name
    parts: dict[str, list[Part]] = field(default_factory=dict)  # of each name that is split
    whole_of: dict[str, str | None] = field(default_factory=dict)  # None for a step between stages
    known: dict[Any, Any] = field(default_factory=dict)  # what has been worked out before

    def labels_of(self, stratum: str) -> tuple[str, ...]:
        return self.labels[stratum.removeprefix(past(""))]

    def in_order(self, strata: Iterable[str]) -> tuple[str, ...]:
        wanted = set(strata)
        return tuple(x for one in self.labels for x in (past(one), one) if x in wanted)

    def combinations(self, strata: Sequence[str], picks: Picks | None = None) -> list[Labelled]:
        choices = [(picks or {}).get(one) or self.labels_of(one) for one in strata]
        return [dict(zip(strata, one, strict=True)) for one in itertools.product(*choices)]

    def part(self, name: str, labels: Labelled, stage: int = 0) -> Part:
        """The part with these labels, named as a user would pick it."""
        labels = {one: labels[one] for one in self.in_order(labels)}
        spelt = [_spelt(label) for label in labels.values()]
        if len(labels) == 1 and self.is_region_or_group(*labels.values()):
            spelt = [f"{next(iter(labels))}={spelt[0]}"]
        name += f"[{', '.join(spelt)}]" if spelt else ""
        return Part(f"{name} (stage {stage})" if stage else name, labels, stage)

    def split(self, name: str, parts: list[Part]) -> None:
        if [part.name for part in parts] != [name]:
            self.strata_of[name] = self.in_order(parts[0].labels)
            self.parts[name] = parts
            self.whole_of |= dict.fromkeys((part.name for part in parts), name)

    def parts_of(self, name: str, picks: Picks | None = None) -> list[Part]:
        """The parts that have the picked labels. A name that is not split is its own only part."""
        if name not in self.parts:
            return [Part(name, {})]
        strata = tuple(one for one in self.strata_of[name] if one in (picks or {}))
        if (name, strata) not in self.known:
            index: dict[tuple[str, ...], list[Part]] = {}
            for part in self.parts[name]:
                index.setdefault(tuple(part.labels[one] for one in strata), []).append(part)
            self.known[name, strata] = index
        chosen = itertools.product(*((picks or {})[one] for one in strata))
        return [part for labels in chosen for part in self.known[name, strata].get(labels, ())]

    def labels_by_part(self) -> dict[str, Labelled]:
        return {part.name: part.labels for parts in self.parts.values() for part in parts}

    def wholes(self, names: Iterable[str]) -> list[str]:
        """The written names of these parts, each once, without the steps between stages."""
        return [x for x in dict.fromkeys(self.whole_of.get(name, name) for name in names) if x]

    def written_roles(self, roles: Mapping[str, str]) -> dict[str, str]:
        """The roles of a plain model's variables, by their written names."""
        return {whole: role for name, role in roles.items() for whole in self.wholes([name])}

    def picks(self, given: Bracketed, among: Sequence[str], what: str) -> tuple[Picks, Bracketed]:
        """The labels picked for `what`, which is split by `among`, and any regions or groups."""
        own = [one for one in given if self._is_label(*one, among)]
        rest = [one for one in given if one not in own]
        if len(own) == len(among) > 1 and all(
            level is None and label.text in self.labels_of(stratum)
            for stratum, (level, label) in zip(among, own, strict=True)
        ):
            return {x: (label.text,) for x, (_, label) in zip(among, own, strict=True)}, rest
        picks: dict[str, tuple[str, ...]] = {}
        for level, label in own:
            stratum = self._stratum_of(level, label, among, what)
            picks[stratum] = (*picks.get(stratum, ()), label.text)
        for stratum in [one for one in picks if past(one) in among]:
            if len(picks[stratum]) != 2:
                first, *_, last = self.labels[stratum] * 2
                raise ExpressionError(
                    f'"{what}" has a value for each pair. Name the past {stratum} and then the '
                    f"new one, as in {what}[{_spelt(first)}, {_spelt(last)}].",
                    own[0][1].span,
                )
            picks[past(stratum)], picks[stratum] = picks[stratum][:1], picks[stratum][1:]
        return {one: tuple(dict.fromkeys(labels)) for one, labels in picks.items()}, rest

    def _is_label(self, level: str | None, label: Text, among: Sequence[str]) -> bool:
        """Whether it is meant for a stratum, rather than for a region or a group."""
        if level is not None:
            return level in self.labels
        is_own = any(label.text in self.labels_of(one) for one in among)
        return is_own or (bool(self.labels) and not self.is_region_or_group(label.text))

    def _stratum_of(self, level: str | None, label: Text, among: Sequence[str], what: str) -> str:
        text, candidates = label.text, [level] if level else list(self.labels)
        homes = [one for one in candidates if text in self.labels[one]]
        if not homes:
            known = [x for one in candidates for x in self.labels[one]]
            mend = suggestion(text, known + ([] if level else self.regions_and_groups))
            raise ExpressionError(f'unknown label "{text}". {mend}', label.span)
        if not (own := [one for one in homes if one in among]):
            raise ExpressionError(self.not_split(what, homes[0]), label.span)
        if len(own) > 1 or (level is None and self.is_region_or_group(text)):
            other = listing(own[1:]) or "a region or group"
            raise ExpressionError(
                f'"{text}" is a label of "{own[0]}" and of {other}. Say which, as '
                f"{own[0]}={_spelt(text)}.",
                label.span,
            )
        return own[0]

    def not_split(self, name: str, stratum: str) -> str:
        """The message for picking a label that something does not have."""
        mend = f"If it is a parameter, declare it as {{per: {stratum}, value: …}}."
        if self.roles.get(name) == "compartment":
            mend = 'Add it under that stratum\'s "of", or write it apart, without a label.'
        elif name == "population":
            mend = "People move between labels, so add up the compartments, as (S + I + R)[label]."
        elif name in self.roles:
            mend = "Write it apart, without a label."
        return f'"{name}" is not split by {stratum}. {mend}'

    def read_key(self, key: str, location: SourceLocation) -> tuple[str, Picks, Bracketed]:
        """The name in `name[label, …]`, the labels that it picks, and any regions or groups."""
        name, bracket, inside = (text.strip() for text in key.partition("["))
        if not bracket:
            return name, {}, []
        if not inside.endswith("]"):
            raise location.error(f'the bracket is never closed. Write "{name}[label]".')
        return name, *self.read_labels(inside[:-1].split(","), name, location)

    def read_labels(
        self, texts: Iterable[str], name: str | None, location: SourceLocation
    ) -> tuple[Picks, Bracketed]:
        """As `picks`, for texts such as `full` and `vaccine=full`. No `name` means any stratum."""
        given = []
        for text in texts:
            level, _, label = (one.strip() for one in text.rpartition("="))
            given.append((level or None, Text(label.strip("\"'"))))
        among = list(self.labels) if name is None else self.strata_of.get(name, ())
        try:
            return self.picks(given, among, name or "")
        except ExpressionError as error:
            raise location.error(str(error)) from None

    def parts_named(self, key: str, location: SourceLocation) -> list[Part]:
        """The parts that `name` or `name[label]` means."""
        name, picks, rest = self.read_key(key, location)
        if rest:
            raise location.error(
                f'"{rest[0][1].text}" is no label of a stratum. Regions and groups cannot be '
                "picked here."
            )
        if not (parts := self.parts_of(name, picks)):
            raise location.error(nobody_counted(key))
        return parts


def nobody_counted(picked: str) -> str:
    return (
        f"{picked} counts nobody: a flow counts people under the label that they leave, or the "
        "variant that they catch. Pick that label, or none."
    )


def _spelt(label: str) -> str:
    is_word = label.isidentifier() and label not in ("and", "or", "not")
    return label if is_word or re.fullmatch("[0-9]+", label) else f'"{label}"'
