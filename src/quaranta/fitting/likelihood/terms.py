"""One series as a loss sees it: windowed, perhaps totalled or smoothed, and scaled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from quaranta.fitting.likelihood.likelihood import Likelihood
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.sections.fit import SeriesSettings


@dataclass(frozen=True, eq=False)
class _Maps:
    """From an observation's points to running totals or moving means, which are no reports."""

    of_data: sparse.csr_array
    of_model: sparse.csr_array
    factors: np.ndarray | float = 1.0  # of the normalised loss


@dataclass(frozen=True, eq=False)
class LikelihoodTerm:
    """`means` are at all of the observation's `points`, and results are at those `compared`."""

    settings: SeriesSettings
    points: ObservedValues
    rows: np.ndarray  # the points that are compared one by one
    maps: _Maps | None  # in place of `rows`
    compared: ObservedValues
    likelihood: Likelihood
    is_assumed: bool = False  # the series is too short to tell its dispersion

    @classmethod
    def of(
        cls, settings: SeriesSettings, points: ObservedValues, informative: np.ndarray
    ) -> "LikelihoodTerm":
        """A likelihood leaves out the points that are not `informative`."""
        inside = (points.day >= settings.first) & (points.day <= settings.last)
        has_totals = settings.totals and points.is_new
        rows, maps = np.flatnonzero(inside & (informative | has_totals)), None
        compared = points.take(rows)
        if settings.smooth > 1:
            smoothed, daily, cell = _moving_means(points, inside, settings.smooth)
            # As Parino et al. do, the normalised loss smooths the data alone.
            maps = _Maps(smoothed, daily if settings.loss == "normalised" else smoothed)
        elif has_totals or settings.loss == "normalised":
            picked, cell = sparse.eye_array(len(inside), format="csr")[rows], compared.cell
            maps = _Maps(picked, picked)
        if maps:
            compared = ObservedValues(0.0 * cell, 0 * cell, 0 * cell, cell, points.shape, False)
        term = cls(settings, points, rows, maps, compared, Likelihood("normal"))
        term = term.given(points.middles) if maps else term
        term = term._normalised() if settings.loss == "normalised" else term
        return replace(term, likelihood=Likelihood.of(settings.loss, term.compared))

    def __len__(self) -> int:
        return len(self.compared)

    @property
    def is_likelihood(self) -> bool:
        """Whether its values can be taken as separate reports."""
        return self.maps is None

    @property
    def in_window(self) -> np.ndarray:
        return (self.points.day >= self.settings.first) & (self.points.day <= self.settings.last)

    @property
    def weekday_effects(self) -> int:
        """How many numbers its weekday factors take from the data."""
        if not self.compared.by_weekday:
            return 0
        return max(int(np.linalg.matrix_rank(self.compared.weekday_shares)) - 1, 0)

    def given(self, values: np.ndarray) -> "LikelihoodTerm":
        """With other data at the same points.

        The factors stay: if they followed a bootstrap's noise, its low values would weigh more.
        """
        if self.maps is None:
            return replace(self, compared=self.compared.reported_as(values[self.rows]))
        data = self._mapped(values, self.maps.of_data) * self.maps.factors
        return replace(self, compared=replace(self.compared, values=data))

    def _normalised(self) -> "LikelihoodTerm":
        points, compared, cells = self.points, self.compared, int(np.prod(self.points.shape))
        totals = np.bincount(points.cell, points.middles * self.in_window, cells).clip(0)
        peaks = np.zeros(cells)
        np.maximum.at(peaks, compared.cell, compared.values)
        factors = (np.sqrt(totals) / np.where(peaks > 0, peaks, np.inf))[compared.cell]
        assert self.maps is not None
        return replace(self, maps=replace(self.maps, factors=factors)).given(points.middles)

    def model(self, means: np.ndarray) -> np.ndarray:
        if self.maps is None:
            return means if len(self.rows) == len(self.points) else means.take(self.rows, axis=-1)
        reported = self.likelihood.expected(self.points, means)
        return self._mapped(reported, self.maps.of_model) * self.maps.factors

    def _mapped(self, values: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
        if self.settings.totals and self.points.is_new:
            totals, cell = values.cumsum(axis=-1), self.points.cell
            values = totals - (totals - values)[..., np.searchsorted(cell, cell)]
        return (matrix @ values.T).T

    def residuals(self, means: np.ndarray) -> np.ndarray:
        residuals = self.likelihood.residuals(self.compared, self.model(means))
        return np.sqrt(self.settings.weight) * residuals

    def distances(self, means: np.ndarray, best: np.ndarray) -> np.ndarray:
        """How many standard errors each value moves from `best`, by Fisher's information."""
        model, start = self.model(means), self.model(best)
        information = self.likelihood.information(self.compared, (model + start) / 2)
        return (model - start) * np.sqrt(self.settings.weight * information)

    def log_densities(self, means: np.ndarray, dispersion: np.ndarray | None = None) -> np.ndarray:
        own = self.likelihood
        likelihood = own if dispersion is None else replace(own, dispersion=dispersion)
        return likelihood.log_density(self.compared, self.model(means))

    def log_likelihood(self, means: np.ndarray) -> np.ndarray:
        return self.settings.weight * self.log_densities(means).sum(-1)

    def rough_cost(self, means: np.ndarray) -> np.ndarray:
        """Minus a log-likelihood with a free scale, which needs no estimate of the spread."""
        likelihood = self.likelihood
        # Fits that are all but perfect count as equal, so that the search ends.
        least = 1.0 if likelihood.is_fixed and self.settings.loss != "poisson" else 1e-2
        if not (likelihood.is_fixed or likelihood.is_discrete):
            likelihood, is_log = (
                replace(likelihood, dispersion=1.0),
                likelihood.family == "lognormal",
            )
            least = 1e-5 if is_log else 1e-5 * float(np.mean(self.compared.values**2))
        squares = (likelihood.residuals(self.compared, self.model(means)) ** 2).mean(axis=-1)
        return self.settings.weight * len(self) / 2 * np.log(squares + least + 1e-300)

    def with_dispersion(self, means: np.ndarray) -> "LikelihoodTerm":
        return replace(self, likelihood=self.likelihood.fitted(self.compared, self.model(means)))


def _moving_means(
    points: ObservedValues, inside: np.ndarray, width: int
) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """Maps to centred means and to single days, for the days with a full window, and their cells.

    A count that covers several days is shared evenly among them.
    """
    rows = np.flatnonzero(inside & ~points.is_first_total)
    lengths, reach = points.lengths[rows], width // 2
    source = np.repeat(rows, lengths)
    day = points.day[source] - (np.repeat(lengths.cumsum(), lengths) - 1 - np.arange(len(source)))
    entries = 1 / points.lengths[source], (np.arange(len(source)), source)
    daily = sparse.csr_array(entries, shape=(len(source), len(inside)))
    cell = points.cell[source]
    first, last = day[np.searchsorted(cell, cell)], day[np.searchsorted(cell, cell, "right") - 1]
    centres = np.flatnonzero((day - reach >= first) & (day + reach <= last))
    order = cell * (day.max(initial=0) + 2 * width) + day
    begin = np.searchsorted(order, order[centres] - reach)
    counts = np.searchsorted(order, order[centres] + reach, "right") - begin
    ends = np.concatenate([[0], counts.cumsum()])
    columns = np.arange(ends[-1]) + np.repeat(begin - ends[:-1], counts)
    means = sparse.csr_array(
        (np.repeat(1 / counts, counts), columns, ends), shape=(len(centres), len(source))
    )
    return means @ daily, daily[centres], cell[centres]
