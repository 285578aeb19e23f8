"""An observation's table in the units of `matches`: counts, or shares, with their precision.

Only people can be added up. So shares, rates and errors are first turned into what can be, cell
by cell of the file, and turned back after the file is summed to the study's regions and groups.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from quaranta._errors import Caveat
from quaranta.data import SINCE_EVER, Observed, Series, align_series
from quaranta.data.io.options import Rolling
from quaranta.study.cells import Cells
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.resolved import ObservationKind, Parts, Reports
from quaranta.study.schema.observations import ObservationSpec
from quaranta.study.scope import Scope
from quaranta.study.sections.observations.file_cells import FileCells
from quaranta.study.sections.observations.matches import WrittenMatches
from quaranta.study.syntax.source_location import SourceLocation

_ERRORS_IN_AN_INTERVAL = 2 * 1.959964


@dataclass(frozen=True, eq=False)
class Aligner:
    """Columns that can be added up, and the way to put them on the study's days and cells."""

    series: Series
    tested: Series | None
    variances: Series | None
    kind: ObservationKind
    start: datetime.date | None
    cells: Cells
    by: str | None
    # For shares that are pooled: the file's own level, and the people in its units and groups.
    pooled: tuple[str, np.ndarray] | None
    notes: tuple[str, ...]
    origin: int | None  # nothing that was published after this day is known
    began: float | None  # the day from which the model counts, unless that is estimated
    _known: dict[int | None, Reports] = field(default_factory=dict)

    def __call__(self, last: int | None = None) -> Reports:
        """Without the rows for days after `last`, though with later versions of those before."""
        if last not in self._known:
            self._known[last] = self._reports(last)
        return self._known[last]

    def _reports(self, last: int | None) -> Reports:
        data = self._aligned(self.series, self.by, last)
        own: dict[str, Any] = {x.name: getattr(data, x.name) for x in fields(data)}
        reports = replace(Reports(**own), notes=(*data.notes, *self.notes))
        if last is not None and self.series.versions and (whole := self()).complete is not None:
            reports = replace(reports, complete=_on_days(whole, data.days, whole.complete))
        if self.kind == "ratio":
            since = np.full_like(data.since, SINCE_EVER)
            is_so_far = self.series.cumulative and self.tested is None
            reports = replace(reports, since=since if is_so_far else data.since, complete=None)
        if self.tested is not None:
            reports = self._as_shares(reports, self._aligned(self.tested, self.by, last))
        if self.variances is not None:
            variances = _on_days(self._aligned(self.variances, self.by, last), data.days)
            reports = self._with_errors(reports, np.sqrt(variances))
        return replace(reports, parts=self._parts(reports, last))

    def _aligned(self, series: Series, by: str | None, last: int | None) -> Observed:
        # No rule for cleaning counts applies to a state.
        is_state = self.kind != "new" or series is self.variances
        if self.tested is not None:
            is_state = not series.cumulative
        elif self.kind == "ratio" or series is self.variances:
            series = _with_options(series, cumulative=False)
        if last is not None and series.versions:
            zero = self.start.toordinal() if self.start and series.dated else 0
            if self.origin is not None:
                series = series.holding(*series.versions.on(zero + self.origin))
            series = _with_options(replace(series, versions=None), complete=True)
        return align_series(
            series,
            start=self.start,
            geography=self.cells.geography,
            groups=self.cells.groups,
            by=by,
            state=is_state,
            until=self.origin if last is None else last,
            began=self.began,
        )

    def _as_shares(self, reports: Reports, tested: Observed) -> Reports:
        out_of = _on_days(tested, reports.days)
        is_paired = (out_of > 0) & (_on_days(tested, reports.days, tested.since) == reports.since)
        if self.kind == "state":
            is_paired &= reports.since != SINCE_EVER
        is_share = (reports.values >= 0) & (reports.values <= out_of * (1 + 1e-9))
        out_of = np.where(is_paired & is_share, out_of, np.nan)
        reports = self._left_out(reports, np.isnan(out_of) & (reports.values > 0), "denominator")
        return replace(
            reports,
            values=np.minimum(reports.values / out_of, 1),
            highest=None if reports.highest is None else np.minimum(reports.highest / out_of, 1),
            totals=None,
            complete=None,
            cumulative=False,
            out_of=out_of,
        )

    def _with_errors(self, reports: Reports, errors: np.ndarray) -> Reports:
        lacking = ~(errors > 0) & ~np.isnan(reports.values)
        return replace(self._left_out(reports, lacking, "error above 0"), errors=errors)

    def _left_out(self, reports: Reports, lost: np.ndarray, lacking: str) -> Reports:
        if not lost.any():
            return reports
        known = np.count_nonzero(~np.isnan(reports.values))
        note = Caveat(
            f"{self.series.options.file}: {lost.sum():,} of {known:,} values have no usable "
            f"{lacking}, the first on day {reports.days[lost.any(axis=(1, 2))][0]}, and are left "
            "out.",
            lost.sum() / known,
        )
        return replace(
            reports,
            values=np.where(lost, np.nan, reports.values),
            changed=lost if reports.changed is None else lost | reports.changed,
            notes=(*reports.notes, note),
        )

    def _parts(self, reports: Reports, last: int | None) -> Parts | None:
        """Each part weighs as its people do or, in a survey, as those who were tested."""
        if self.pooled is None:
            return None
        (level, people), cells = self.pooled, self.cells
        unit = cells.unit_of(reports.level or NATIONAL)[cells.first_regions(level)]
        together = unit[:, None] == unit
        sizes = np.broadcast_to(people, (max(len(reports.days), 1), *people.shape))
        if self.tested is not None and len(reports.days):
            tested = np.nan_to_num(_on_days(self._aligned(self.tested, None, last), reports.days))
            sizes = np.where(together @ tested > 0, tested, sizes)
        return Parts(level, unit, sizes / np.maximum(together @ sizes, 1e-300))


def read_reports(
    spec: ObservationSpec,
    matches: WrittenMatches,
    by: str | None,
    origin: int | None,
    began: float | None,
    location: SourceLocation,
) -> Aligner:
    scope = matches.finder.scope
    series = scope.inputs.series(spec, location)
    tested = pooled = None
    factors: Series | np.ndarray | float = 1 / (spec.per or 1)
    notes: tuple[str, ...] = ()
    if spec.per is not None or not matches.in_people:
        places = FileCells.of(series, by, scope, matches.counted_cells())
        if not matches.in_people and places.level and places.is_summed:
            pooled = places.level, places.people
        if spec.out_of is None and matches.in_people:
            factors = places.people_in_each(location / "per") / (spec.per or 1)
        elif spec.out_of is None:
            factors, notes = places.weights_of_a_mean() / (spec.per or 1), places.mean_warning()
    variances = _variances(series, factors, matches.kind, scope, location)
    if spec.out_of is not None:
        tested = _column(series, spec.out_of, scope, location / "out_of")
        if not _holds_positives(series, tested, spec.per, location / "out_of"):
            factors = _worked_out(np.multiply, tested, factors)
    if isinstance(factors, Series) or np.any(factors != 1):
        series = _worked_out(np.multiply, series, factors)
    own = matches.kind, scope.day_zero, scope.cells, by, pooled, notes, origin, began
    return Aligner(series, tested, variances, *own)


def _column(series: Series, given: str | float, scope: Scope, location: SourceLocation) -> Series:
    """Another column of the same table, or one number wherever the series has a value."""
    if not isinstance(given, str):
        return _worked_out(lambda values: 0 * values + given, series)
    with scope.reading(location):
        options = series.options.model_copy(update={"column": given})
        assert isinstance(options, ObservationSpec)
        return scope.inputs.series(options, location)


def _variances(
    series: Series, factors: Any, kind: ObservationKind, scope: Scope, location: SourceLocation
) -> Series | None:
    spec, location = series.options, location / "error"
    assert isinstance(spec, ObservationSpec)
    if spec.error is None:
        return None
    if series.cumulative and kind == "new":
        raise location.error(
            "the errors of running totals do not give those of new counts. Match the totals "
            'themselves, as in "matches: total(deaths)".'
        )
    if isinstance(spec.period, Rolling) and spec.period.mean and kind == "new":
        factors = factors * spec.period.rolling
    if isinstance(spec.error, tuple):
        low, high = (_column(series, name, scope, location) for name in spec.error)
        errors = _worked_out(lambda a, b: (a - b) / _ERRORS_IN_AN_INTERVAL, high, low)
    else:
        errors = _column(series, spec.error, scope, location)
    return _worked_out(lambda error, factor: (error * factor) ** 2, errors, factors)


def _holds_positives(
    series: Series, tested: Series, per: float | None, location: SourceLocation
) -> bool:
    """Whether the column counts the positives, rather than giving their share."""
    values = series.values
    is_count = per is None and not np.nan_to_num(values % 1).any()
    wrong = values > (tested.values if is_count else per or 1)
    if wrong.any() and (2 * wrong.sum() > (values > 0).sum() or not is_count):
        limit = "the number tested" if is_count else f"{per or 1:g}"
        raise location.error(
            f'"{series.column}" has the value {values[wrong].max():,g}, which is above {limit}. '
            'Give whole counts of positives, or shares up to 1. For percentages, add "per: 100".'
        )
    return is_count


def _worked_out(function: Callable[..., np.ndarray], series: Series, *others: Any) -> Series:
    """A function of a column, in each version. `others` are columns, or numbers by its cells."""
    latest = [x.values if isinstance(x, Series) else x for x in others]
    with np.errstate(invalid="ignore"):
        if versions := series.versions:
            by_row = [
                x.versions.values[:, :1]
                if isinstance(x, Series) and x.versions
                else np.broadcast_to(y, versions.shape).ravel()[versions.cell, None]
                for x, y in zip(others, latest, strict=True)
            ]
            versions = replace(versions, values=function(versions.values, *by_row))
        highest = None if series.highest is None else function(series.highest, *latest)
    values = function(series.values, *latest)
    return replace(series, values=values, highest=highest, versions=versions)


def _with_options(series: Series, **options: Any) -> Series:
    return replace(series, options=series.options.model_copy(update=options))


def _on_days(data: Observed, days: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
    """Its values, or another of its arrays, on the days of another column."""
    values = data.values if values is None else values
    found = np.full((len(days), *values.shape[1:]), np.nan)
    _, theirs, ours = np.intersect1d(days, data.days, return_indices=True)
    found[theirs] = values[ours]
    return found
