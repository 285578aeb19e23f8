"""One series as a loss sees it: windowed, perhaps totalled or smoothed, and scaled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from quaranta.fitting.likelihood.likelihood import POISSON, Family, Likelihood
from quaranta.fitting.likelihood.observed_values import ObservedValues
from quaranta.study.sections.fit import COUNT_LOSSES, SeriesSettings

_SEARCH_DISPERSION = 0.3


@dataclass(frozen=True, eq=False)
class LikelihoodTerm:
    """Its maps take an observation's points to the values that are compared."""

    settings: SeriesSettings
    points: ObservedValues
    data_map: sparse.csr_array
    model_map: sparse.csr_array
    cell: np.ndarray
    spans: np.ndarray
    likelihood: Likelihood
    data: np.ndarray
    factors: np.ndarray  # of the normalised loss, and otherwise 1

    @classmethod
    def of(
        cls, settings: SeriesSettings, points: ObservedValues, informative: np.ndarray
    ) -> "LikelihoodTerm":
        """A likelihood leaves out the points that are not `informative`."""
        inside = (points.day >= settings.first) & (points.day <= settings.last)
        if settings.smooth > 1:
            smoothed, daily, cell = _moving_means(points, inside, settings.smooth)
            # As Parino et al. do, the normalised loss smooths the data alone.
            maps = smoothed, daily if settings.loss == "normalised" else smoothed
            spans = np.ones(len(cell))
        else:
            rows = np.flatnonzero(inside & (informative | (settings.totals and points.is_new)))
            maps = (sparse.eye_array(len(inside), format="csr")[rows],) * 2
            cell, spans = points.cell[rows], points.spans[rows]
        family: Family = "lognormal" if settings.loss == "log squares" else "normal"
        likelihood = Likelihood(family)
        if settings.loss in COUNT_LOSSES:
            likelihood = Likelihood(
                "counts", POISSON if settings.loss == "poisson" else _SEARCH_DISPERSION
            )
        ones = np.ones(len(cell))
        term = cls(settings, points, *maps, cell, spans, likelihood, ones, ones).given(
            points.values
        )
        if settings.loss == "normalised":
            return term._normalised()
        if family == "lognormal" and (term.data <= 0).any():
            offset = term.data[term.data > 0].min(initial=1) / 2
            term = replace(term, likelihood=replace(likelihood, offset=float(offset)))
        return term

    def __len__(self) -> int:
        return len(self.cell)

    @property
    def is_likelihood(self) -> bool:
        """Whether its values can be taken as separate reports."""
        settings = self.settings
        return not (
            (settings.totals and self.points.is_new)
            or settings.smooth > 1
            or settings.loss == "normalised"
        )

    @property
    def in_window(self) -> np.ndarray:
        return (self.points.day >= self.settings.first) & (self.points.day <= self.settings.last)

    def given(self, values: np.ndarray) -> "LikelihoodTerm":
        """With other data at the same points.

        The factors stay: if they followed a bootstrap's noise, its low values would weigh more.
        """
        return replace(self, data=self._compared(values, self.data_map) * self.factors)

    def _normalised(self) -> "LikelihoodTerm":
        points, cells = self.points, int(np.prod(self.points.shape))
        totals = np.bincount(points.cell, points.values * self.in_window, cells).clip(0)
        peaks = np.zeros(cells)
        np.maximum.at(peaks, self.cell, self.data)
        factors = (np.sqrt(totals) / np.where(peaks > 0, peaks, np.inf))[self.cell]
        return replace(self, data=self.data * factors, factors=factors)

    def model(self, means: np.ndarray) -> np.ndarray:
        return self._compared(means, self.model_map) * self.factors

    def _compared(self, values: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
        if self.settings.totals and self.points.is_new:
            totals, cell = values.cumsum(axis=-1), self.points.cell
            values = totals - (totals - values)[..., np.searchsorted(cell, cell)]
        return (matrix @ values.T).T

    def residuals(self, means: np.ndarray) -> np.ndarray:
        residuals = self.likelihood.residuals(self.data, self.model(means), self.spans)
        return np.sqrt(self.settings.weight) * residuals

    def log_likelihood(self, means: np.ndarray, dispersion: np.ndarray | None = None) -> np.ndarray:
        likelihood = (
            self.likelihood
            if dispersion is None
            else replace(self.likelihood, dispersion=dispersion)
        )
        return self.settings.weight * likelihood.log_density(
            self.data, self.model(means), self.spans
        ).sum(-1)

    def rough_cost(self, means: np.ndarray) -> np.ndarray:
        """Minus a log-likelihood with a free scale, which needs no estimate of the spread."""
        is_count = self.likelihood.family == "counts"
        likelihood = self.likelihood if is_count else replace(self.likelihood, dispersion=1.0)
        squares = (likelihood.residuals(self.data, self.model(means), self.spans) ** 2).mean(
            axis=-1
        )
        # Fits that are all but perfect count as equal, so that the search ends.
        least = {"counts": 1e-2, "lognormal": 1e-5}.get(likelihood.family) or 1e-5 * np.mean(
            self.data**2
        )
        return self.settings.weight * len(self) / 2 * np.log(squares + least + 1e-300)

    def with_dispersion(self, means: np.ndarray) -> "LikelihoodTerm":
        if self.settings.loss == "poisson":
            return self
        return replace(
            self, likelihood=self.likelihood.fitted(self.data, self.model(means), self.spans)
        )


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
