"""What a run or a forecast predicts for the periods of one of a hub's targets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, QuarantaError, routine
from quaranta.report import contents
from quaranta.report.hubverse import of_backtests, of_runs
from quaranta.report.hubverse.hub import units
from quaranta.report.hubverse.hub.schema import Target
from quaranta.report.hubverse.ratios import is_ratio
from quaranta.report.hubverse.request import TOTAL, Request, among

LABELLED = ("scenario_id", "location", "age_group")
PEAK_WEEK, PEAK, INITIAL = "peak week ", "peak ", "initial "
_PREFIXES = (PEAK_WEEK, PEAK, INITIAL, of_runs.CUMULATIVE, of_runs.SINCE_START)


@dataclass(frozen=True)
class Prediction:
    """Arrays along `LABELLED` and `horizon`, and then along `draw` or `quantile`."""

    samples: xr.DataArray | None
    quantiles: xr.DataArray | None = None  # if they come from more draws than the samples
    is_date: bool = False  # the values are the ordinals of dates

    @property
    def any(self) -> xr.DataArray:
        values = self.samples if self.quantiles is None else self.quantiles
        assert values is not None
        return values

    def map(self, change: Callable[[xr.DataArray], xr.DataArray]) -> "Prediction":
        samples, quantiles = (x if x is None else change(x) for x in (self.samples, self.quantiles))
        return replace(self, samples=samples, quantiles=quantiles)


def prefix_of(name: str) -> str:
    return next((prefix for prefix in _PREFIXES if name.startswith(prefix)), "")


class Predictor(ABC):
    """A result, asked for one target at a time. Anything to be said is added to `notes`."""

    is_forecast: bool
    names: list[str]  # of all its targets, without prefixes
    usual: list[str]  # those to pair with the hub's when the user names none
    place_names: list[dict[str, str]]  # other names for the locations

    def __init__(self, result: xr.Dataset, request: Request, notes: list[str]) -> None:
        self.result, self.request, self.notes = result, request, notes

    @abstractmethod
    def offers(self, name: str) -> bool: ...

    @abstractmethod
    def is_flow(self, name: str) -> bool: ...

    @abstractmethod
    def covers(self, end: date, step: int) -> bool:
        """Whether it predicts the period that ends on that day."""

    @abstractmethod
    def predict(self, name: str, ends: Mapping[int, date], step: int) -> Prediction:
        """In people. `ends` has the last day of each horizon."""

    def in_units(self, prediction: Prediction, name: str, target: Target) -> Prediction:
        unit, base = target.target_units, name.removeprefix(prefix_of(name))
        is_our_ratio = is_ratio(self.result, base)
        if prediction.is_date or (units.is_count(unit) and not is_our_ratio):
            return prediction
        if is_our_ratio:
            said = f'"{base}" is a ratio, and is written as it is. The hub\'s unit is "{unit}".'
            self.notes.append(routine(said))
            return prediction
        scale = units.rate_base(unit) or (None if self.is_flow(base) else units.share_base(unit))
        if not scale:
            raise QuarantaError(
                f'The unit of the hub\'s "{target.name}" is "{unit}", but "{base}" counts people, '
                "and what to divide them by is not known. Give the study an observation in that "
                "unit, and --rename that."
            )
        said = f'"{name}" is divided by the study\'s population, to give the hub\'s "{unit}".'
        self.notes.append(routine(said))
        people = units.population(self.result, base, prediction.any)
        return prediction.map(lambda values: values * scale / people)


class RunPredictor(Predictor):
    is_forecast = False

    def __init__(self, result: xr.Dataset, request: Request, notes: list[str]) -> None:
        super().__init__(result, request, notes)
        self.zero = date.fromisoformat(str(of_runs.day_zero(result)))
        self.names = list(of_runs.known_targets(result))
        observed = contents.with_prefix(result, "modelled.")
        self.usual = observed or of_runs.usual_targets(result)
        self.place_names = of_runs.other_names(result)
        for name in request.targets or ():
            of_runs.series(result, name.removeprefix(prefix_of(name)))

    def offers(self, name: str) -> bool:
        return name.removeprefix(prefix_of(name)) in self.names

    def is_flow(self, name: str) -> bool:
        return name in self.names and of_runs.series(self.result, name)[1]

    def covers(self, end: date, step: int) -> bool:
        days = self.result["day"].values
        return bool(max(days[0], 1) + step - 1 <= (end - self.zero).days <= days[-1])

    def predict(self, name: str, ends: Mapping[int, date], step: int) -> Prediction:
        prefix = prefix_of(name)
        path = name.removeprefix(prefix) if prefix in (PEAK, PEAK_WEEK, INITIAL) else name
        if prefix == INITIAL and self.is_flow(path):
            raise QuarantaError(f'"{name}": a flow has no initial value. Name a compartment.')
        days = np.array([(end - self.zero).days for end in ends.values()])
        request = replace(self.request, groups=True)
        values = of_runs.paths(self.result, path, np.array(list(ends)), days, step, request)
        values = values.rename(replicate="draw")
        if days.min() == step - 1 and self.is_flow(path):
            said = (
                f"The period to {min(ends.values())} begins on day 0, before anybody has moved, so "
                f"it lacks 1 of its {step} days. Start the study on {self.zero - timedelta(1)}."
            )
            self.notes.append(Caveat(said, 1 / step))
        if prefix == PEAK:
            values = values.max("horizon", skipna=False).expand_dims(horizon=[0])
        if prefix == PEAK_WEEK:
            weeks = xr.DataArray([end.toordinal() for end in ends.values()], dims="horizon")
            values = weeks[values.argmax("horizon")].expand_dims(horizon=[0])
        return Prediction(values, is_date=prefix == PEAK_WEEK)


class ForecastPredictor(Predictor):
    """One origin of a forecast or a backtest."""

    is_forecast = True

    def __init__(
        self, result: xr.Dataset, request: Request, notes: list[str], origin: date
    ) -> None:
        index = of_backtests.origins_of(result).index(origin)
        super().__init__(result.isel(origin=index), request, notes)
        self.origin, self.place_names = origin, []
        self.names = self.usual = contents.labels(result, "target")
        among(request.targets, self.names, "target")

    def offers(self, name: str) -> bool:
        return name in self.names

    def is_flow(self, name: str) -> bool:
        kinds = contents.labels(self.result, "target.kind")
        return not kinds or kinds[self.names.index(name)] == "new"

    def covers(self, end: date, step: int) -> bool:
        weeks, rest = divmod((end - self.origin).days, 7)
        return not rest and weeks in self.result["horizon"].values

    def predict(self, name: str, ends: Mapping[int, date], step: int) -> Prediction:
        one = self.result.sel(target=name)
        samples = None
        if "forecast.sample" in one:
            samples = self._weeks(one, "forecast.sample", ends).rename(sample="draw")
        return Prediction(samples, self._weeks(one, "forecast", ends))

    def _weeks(self, one: xr.Dataset, variable: str, ends: Mapping[int, date]) -> xr.DataArray:
        values, weeks = one[variable].reset_coords(drop=True), []
        for horizon, end in ends.items():
            if self.covers(end, 7):
                weeks.append(values.sel(horizon=(end - self.origin).days // 7, drop=True))
            else:
                # Empty wherever the forecast is, so that a stale series stays out altogether.
                blank = 0 * values.isel(horizon=0, drop=True)
                weeks.append(blank + self._reported(one, horizon, end))
        found = xr.concat(weeks, "horizon").assign_coords(horizon=list(ends))
        found = found.assign_coords(location=contents.labels(found, "location"))
        return found.expand_dims(scenario_id=["baseline"], age_group=[TOTAL])

    def _reported(self, one: xr.Dataset, horizon: int, end: date) -> xr.DataArray:
        weeks, rest = divmod((end - self.origin).days, 7)
        said = f"The hub's horizon {horizon} ends on {end}"
        if rest:
            raise QuarantaError(
                f"{said}, a {end:%A}, but this forecast's weeks end on {self.origin:%A}s. "
                f"Forecast again from a {end:%A}."
            )
        if weeks > 0:
            raise QuarantaError(
                f"{said}, which this forecast from {self.origin} does not reach. Forecast again "
                f"with --weeks {weeks} or more."
            )
        if "history" not in one or str(end) not in (dates := _dates(one)):
            raise QuarantaError(f"{said}, and this result has no report of that week.")
        said = (
            f"Horizon {horizon} was over by the origin, so it holds the reported count, as if that "
            "were certain."
        )
        if self.result.attrs["kind"] == "backtest":
            later = "A backtest has the count as last revised, which flatters that horizon."
            self.notes.append(Caveat(f"{said} {later}", 1 / (1 + one.sizes["horizon"])))
        else:
            self.notes.append(routine(said))
        return one["history"].isel(day=dates.index(str(end))).reset_coords(drop=True)


def _dates(result: xr.Dataset) -> list[str]:
    return [label[:10] for label in contents.labels(result, "date")]
