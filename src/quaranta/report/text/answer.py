"""The answer of a run: its scenarios compared in sentences and in one table."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import xarray as xr

from quaranta.report import comparison, contents
from quaranta.report.charts.theme import scenario_colours
from quaranta.report.html.blocks import Cell, Notice, Section, Sentence, Table
from quaranta.report.text import drift, interventions, wording
from quaranta.report.text.diagnostics import answer_warnings
from quaranta.results.outcomes import OutcomeKind, outcome_kind
from quaranta.results.study import StudyDescription

OUTCOMES_IN_A_SENTENCE = 3
MOST_SENTENCES = 8
MOST_COLUMNS = 6
_NOISE = 1e-6  # A smaller share of a value is within the solver's usual error.
_SOURCES = {"chance": "chance", "parameters": "the values of their parameters"}


@dataclass(frozen=True)
class _Outcome:
    """One outcome in one scenario."""

    label: str
    kind: OutcomeKind
    zero: datetime.date | None
    found: dict[str, float]  # a row of `comparison.compare`
    base: dict[str, float]  # the same for the reference

    @property
    def is_day(self) -> bool:
        return self.kind == OutcomeKind.DAY

    def value(self, key: str = "mean") -> str:
        return wording.quantity(self.found[key], self.kind, self.zero)

    def change(self, key: str = "difference") -> str:
        return wording.difference(self.found[key], self.kind, signed=True)

    def interval(self) -> str:
        varies = _spans(self.found["low"], self.found["high"])
        return f"95%: {self.value('low')} to {self.value('high')}" if varies else ""

    def change_interval(self) -> str:
        low, high = "difference_low", "difference_high"
        varies = _spans(self.found[low], self.found[high])
        return f"95%: {self.change(low)} to {self.change(high)}" if varies else ""

    def relative(self) -> str:
        """The change as a share of the reference, where that means something."""
        if self.is_day or self.found["paired"] < 1 or not 0 < self.base["mean"] < math.inf:
            return ""
        share = self.found["difference"] / self.base["mean"]
        return wording.percent(share, signed=True) if 1e-4 <= abs(share) < 10 else ""

    def is_same(self) -> bool:
        keys = ("difference", "difference_low", "difference_high")
        return all(abs(self.found[key]) <= _NOISE * abs(self.base["mean"]) for key in keys)

    def is_comparable(self) -> bool:
        return math.isfinite(self.found["difference"])


def section(result: xr.Dataset) -> Section:
    """The first section of a run's report."""
    care = [Notice("Read with care", lines)] if (lines := answer_warnings(result)) else []
    return Section("The answer", [*sentences(result), *care, table(result), *drift.assumed(result)])


def sentences(result: xr.Dataset) -> list[Sentence]:
    """The reference's first outcomes, then how each other scenario differs."""
    outcomes, colours = _outcomes(result), scenario_colours(result)
    reference = contents.reference(result)
    others = [name for name in outcomes if name != reference]
    if not outcomes[reference]:
        return []
    stated = wording.series(
        [_stated(each) for each in outcomes[reference][:OUTCOMES_IN_A_SENTENCE]]
    )
    text = f"{'is the reference. It ' if others else ''}gives {stated}."
    said = [Sentence(text, reference, colours[reference])]
    for name in others[:MOST_SENTENCES]:
        said.append(Sentence(_contrast(outcomes[name], reference), name, colours[name]))
    if len(others) > MOST_SENTENCES:
        said.append(Sentence(f"The table has all {len(outcomes)} scenarios."))
    return said


def table(result: xr.Dataset) -> Table:
    """Outcomes and the interventions' dates by scenario, on its side if scenarios are many."""
    outcomes, colours = _outcomes(result), scenario_colours(result)
    reference = contents.reference(result)
    header: list[str | Cell] = [""]
    for name in outcomes:
        notes = ["reference"] if name == reference and len(outcomes) > 1 else []
        header.append(Cell(name, notes, colours[name]))
    rows: list[list[str | Cell]] = [
        [first.label, *(_cell(each[row], name != reference) for name, each in outcomes.items())]
        for row, first in enumerate(outcomes[reference])
    ]
    rows += [
        [Cell(n, ["measure"]), *cells]
        for n, cells in interventions.intervention_cells(result).items()
    ]
    if len(outcomes) > max(MOST_COLUMNS, len(rows)):
        header, *rows = map(list, zip(header, *rows, strict=True))
    return Table(header, rows, _caption(result))


def _outcomes(result: xr.Dataset) -> dict[str, list[_Outcome]]:
    scenarios, names = contents.labels(result, "scenario"), contents.labels(result, "outcome")
    if not names:
        return {scenario: [] for scenario in scenarios}
    labels = contents.labels(result, "outcome.label") or names
    kinds = [outcome_kind(result, name) for name in names]
    reference, zero = contents.reference(result), contents.day_zero(result)
    compared = comparison.compare(result["summary"], reference)
    columns = {str(key): column.values for key, column in compared.items()}

    def row(scenario: str, outcome: int) -> dict[str, float]:
        index = scenarios.index(scenario), outcome
        return {key: float(column[index]) for key, column in columns.items()}

    return {
        scenario: [
            _Outcome(label or name, kind, zero, row(scenario, i), row(reference, i))
            for i, (name, label, kind) in enumerate(zip(names, labels, kinds, strict=True))
        ]
        for scenario in scenarios
    }


def outcome_wording(result: xr.Dataset, outcome: str) -> Callable[[float], str]:
    """A function that writes this outcome's values as its kind requires."""
    kind = outcome_kind(result, outcome)
    return partial(wording.quantity, kind=kind, zero=contents.day_zero(result))


def _aside(*parts: str) -> str:
    return f" ({'; '.join(filter(None, parts))})" if any(parts) else ""


def _only_in(share: float) -> str:
    return f"in the {wording.percent(share)} of runs that have it" if 0 < share < 1 else ""


def _stated(outcome: _Outcome) -> str:
    label = wording.quoted(outcome.label)
    if not outcome.found["defined"]:
        return f"no {'day' if outcome.is_day else 'value'} for {label}"
    aside = _aside(outcome.interval(), _only_in(outcome.found["defined"]))
    return f"{outcome.value()}{aside} for {label}"


def _contrast(outcomes: list[_Outcome], reference: str) -> str:
    """How a scenario differs from the reference, as the rest of a sentence that names it."""

    def differs(outcome: _Outcome) -> bool:
        if outcome.is_comparable():
            return not outcome.is_same() or outcome.found["defined"] != outcome.base["defined"]
        return outcome.value() != wording.MISSING or outcome.base["defined"] > 0

    differing = list(filter(differs, outcomes))[:OUTCOMES_IN_A_SENTENCE]
    if not differing:
        return f"has the same outcomes as {wording.quoted(reference)}."
    clauses = [_changed(outcome) for outcome in differing]
    verb = clauses[0].partition("“")[0]
    if all(clause.startswith(verb + "“") for clause in clauses):
        clauses[1:] = [clause.removeprefix(verb) for clause in clauses[1:]]
    return wording.series(clauses) + "."


def _spans(low: float, high: float) -> bool:
    """Whether an interval is wider than the solver's rounding."""
    return low < high and not math.isclose(low, high, rel_tol=1e-8)


def _changed(outcome: _Outcome) -> str:
    if not outcome.is_comparable() or outcome.is_same():
        return f"gives {_stated(outcome)}"
    difference, low, high = (outcome.found[f"difference{end}"] for end in ("", "_low", "_high"))
    label, only_in = wording.quoted(outcome.label), _only_in(outcome.found["paired"])
    near, far = (low, high) if difference > 0 else (-high, -low)
    if near < 0 or far <= 0:
        aside = _aside(f"{outcome.change()} on average", outcome.change_interval(), only_in)
        return f"makes no clear difference to {label}{aside}"
    size = partial(wording.difference, kind=outcome.kind)
    if outcome.is_day:
        verb = "puts back" if difference > 0 else "brings forward"
    else:
        verb = "raises" if difference > 0 else "lowers"
    interval = f"95%: {size(near)} to {size(far)}" if _spans(low, high) else ""
    aside = _aside(interval or outcome.relative().lstrip("+−"), only_in)
    return f"{verb} {label} by {size(abs(difference))}{aside}"


def _cell(outcome: _Outcome, with_difference: bool) -> Cell:
    if not outcome.found["defined"]:
        return Cell("never" if outcome.is_day else wording.MISSING)
    notes, change = [outcome.interval()], None
    if outcome.found["defined"] < 1:
        notes.append(f"in {wording.percent(outcome.found['defined'])} of runs")
    if with_difference and outcome.is_same():
        notes.append("no change")
    elif with_difference and outcome.is_comparable():
        interval = outcome.change_interval()
        change = Cell(outcome.change() + _aside(outcome.relative()), [interval] if interval else [])
    return Cell(outcome.value(), list(filter(None, notes)), below=change)


def _caption(result: xr.Dataset) -> str:
    several, said = result.sizes["scenario"] > 1, []
    if several:
        reference = wording.quoted(contents.reference(result))
        said.append(f"Signed figures are differences from {reference}.")
    if "replicate" not in result.dims:
        said.append("Each scenario is one run with fixed parameters, so no uncertainty is shown.")
        return " ".join(said)
    sources = [_SOURCES.get(key, key) for key in StudyDescription.of(result).uncertainty]
    differ = f" that differ by {wording.series(sources)}" if sources else ""
    runs = wording.count(result.sizes["replicate"], "run")
    said.append(f"Values are means of {runs}{differ}, and an interval holds the middle 95%.")
    if several:
        said.append("Differences are taken run by run.")
    if result.sizes.get("event.row"):
        said.append("The measures’ dates are medians.")
    return " ".join(said)
