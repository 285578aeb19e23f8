"""What kind of quantity each outcome is, which decides how its values are written."""

import enum
import re

import xarray as xr


class OutcomeKind(enum.StrEnum):
    PEOPLE = "people"
    DAY = "day"  # a point in time, counted from day 0
    DURATION = "duration"  # a length of time, in days
    SHARE = "share"  # of a population
    NUMBER = "number"  # anything else


def outcome_kind(result: xr.Dataset, outcome: str) -> OutcomeKind:
    """The stored kind. A result that has none can only tell its plainest days, by their formula."""
    if "outcome.kind" in result:
        return _stored(_text_for(result, "outcome.kind", outcome))
    formula = _text_for(result, "outcome.formula", outcome) if "outcome.formula" in result else ""
    return OutcomeKind.DAY if _is_one_call_for_a_day(formula) else OutcomeKind.NUMBER


def objective_kind(result: xr.Dataset, index: int) -> OutcomeKind:
    """The same for an objective of a policy search."""
    if "objective.kind" in result:
        return _stored(str(result["objective.kind"].values[index]))
    name = str(result["objective.name"].values[index])
    if name in result["decision.name"].values[result["decision.is_date"].values]:
        return OutcomeKind.DAY
    return outcome_kind(result, name)


def _text_for(result: xr.Dataset, variable: str, outcome: str) -> str:
    found = result.variables[variable].values[result.variables["outcome"].values == outcome]
    return str(found[0]) if len(found) else ""


def _stored(text: str) -> OutcomeKind:
    """A kind that only a later version knows is a plain number here."""
    return OutcomeKind(text) if text in list(OutcomeKind) else OutcomeKind.NUMBER


def _is_one_call_for_a_day(formula: str) -> bool:
    bare = re.sub(r"\"[^\"]*\"|'[^']*'", "", formula)  # without quoted labels
    while (simpler := re.sub(r"(\([^()]*)\([^()]*\)", r"\1", bare)) != bare:  # or inner brackets
        bare = simpler
    return bool(re.fullmatch(r"\s*(peak|first|start|end)_day\s*\([^()]*\)\s*", bare))
