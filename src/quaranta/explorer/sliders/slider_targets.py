"""The keys of an intervention that a slider can move: its strength and its timing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from quaranta.study.schema.interventions import InterventionSpec, given_lengths

Kind = Literal["factor", "day", "length", "condition", "number"]


@dataclass(frozen=True)
class SliderTarget:
    """A key in a study's document whose value, `holder[key]`, is a number or an expression."""

    holder: dict[str, Any]
    key: str
    kind: Kind
    label: str
    word: str  # for the name of a parameter that stands in for it

    @property
    def text(self) -> str:
        return str(self.holder[self.key])


def slider_targets(intervention: dict[str, Any], spec: InterventionSpec) -> Iterator[SliderTarget]:
    """The targets in one entry under `interventions`, given as written and as validated."""
    for target in intervention["scale"]:
        yield from _factors(intervention["scale"], target, target)
    for key in ("start", "end"):
        yield from _moment(intervention, key)
    for given in given_lengths(spec):
        holder = intervention
        for key in given.path[:-1]:
            holder = holder[key]
        yield SliderTarget(holder, given.path[-1], "length", given.mark.label, "_".join(given.path))


def _factors(holder: dict[str, Any], key: str, subject: str) -> Iterator[SliderTarget]:
    given = holder[key]
    if not isinstance(given, dict):
        label = f"Share of {subject} that remains"
        yield SliderTarget(holder, key, "factor", label, subject)
    elif "file" in given or "by_day" in given:
        if given.get("weight") is None:
            given["weight"] = 1
        yield SliderTarget(
            given, "weight", "factor", f"Weight of the {subject} table", f"{subject}_weight"
        )
    else:
        for setting in given:
            yield from _factors(given, setting, f"{setting} {subject}")


def _moment(intervention: dict[str, Any], key: str) -> Iterator[SliderTarget]:
    given, verb = intervention.get(key), f"{key.capitalize()}s"
    if not isinstance(given, dict):
        if given is not None:
            yield SliderTarget(intervention, key, "day", verb, key)
    elif "after" in given:
        yield from _length(given, "after", "Days in force", "days")
    else:
        yield SliderTarget(given, "when", "condition", f"Threshold to {key}", f"{key}_threshold")
        yield from _length(given, "delay", f"Days from the trigger to the {key}", f"{key}_delay")


def _length(holder: dict[str, Any], key: str, label: str, word: str) -> Iterator[SliderTarget]:
    if holder.get(key) is not None:
        yield SliderTarget(holder, key, "length", label, word)
