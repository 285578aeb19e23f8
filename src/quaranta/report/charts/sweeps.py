"""A sweep's outcomes as lines, heat maps, contours and maps."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.report import contents
from quaranta.report.charts import maps, theme
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure
from quaranta.report.charts.surfaces import surface_figure, value_colour
from quaranta.report.html.blocks import Spec
from quaranta.report.text import wording
from quaranta.results.outcomes import OutcomeKind, outcome_kind
from quaranta.results.study import StudyDescription

MOST_PANELS = 9
At = Mapping[str, float] | None


def varied(result: xr.Dataset | xr.DataArray) -> list[str]:
    """The parameters that still have several values."""
    dims = result["summary"].dims if isinstance(result, xr.Dataset) else result.dims
    labels = ("scenario", "outcome", "region")
    return [str(dim) for dim in dims if dim not in labels and result.sizes[dim] > 1]


def axis_of(result: xr.Dataset, name: str) -> Axis:
    zero = None
    if f"{name}.date" in result.coords:
        first = result[f"{name}.date"].values.ravel()[0].astype("datetime64[D]").item()
        zero = first - datetime.timedelta(days=int(np.floor(result[name].values.ravel()[0])))
    return Axis(name, log=result[name].attrs.get("spacing") == "log", zero=zero)


def point_text(result: xr.Dataset, point: Mapping[str, float]) -> str:
    """A point of the grid in words: "alpha = 0.4, lock_day = 9 Mar 2020"."""
    zeros = {name: axis_of(result, name).zero for name in point}
    return ", ".join(
        f"{name} = {wording.day(x, zeros[name]) if zeros[name] else wording.number(x, digits=5)}"
        for name, x in point.items()
    )


def outcome_label(result: xr.Dataset, outcome: str) -> str:
    return str(result["outcome.label"].sel(outcome=outcome).item())


def chosen(name: str | None, known: Sequence[str], kind: str) -> str:
    if name is not None and name not in known:
        raise QuarantaError(f'Unknown {kind} "{name}". {suggestion(name, known)}')
    return known[0] if name is None else name


@dataclass(frozen=True)
class _Slice:
    """One outcome along the axes that are drawn, with the other parameters held."""

    data: xr.Dataset
    values: xr.DataArray
    title: str


def _slice(
    result: xr.Dataset,
    outcome: str | None,
    axes: Sequence[str],
    at: At,
    change: bool,
    region: str | None,
    regional: bool = False,
) -> _Slice:
    outcome = chosen(outcome, contents.labels(result, "outcome"), "outcome")
    if change and "change" not in result:
        raise QuarantaError("A change needs two scenarios. Leave it out, or add a scenario.")
    name = "change" if change else "summary"
    if regional or region is not None:
        name += ".by_region"
    if name not in result:
        raise QuarantaError("This sweep has no regions. Run it with --by LEVEL (by= in Python).")
    others = [dim for dim in varied(result) if dim not in axes]
    for key in at or {}:
        chosen(key, others, "parameter to hold")
    held = {dim: _nearest(result[dim].values, (at or {}).get(dim)) for dim in others}
    single = [d for d in result["failed"].dims[1:] if result.sizes[d] == 1]
    data = result.sel(outcome=outcome).sel(held).squeeze(single).sortby(list(axes))
    if region is not None:
        data = data.sel(region=chosen(region, contents.labels(result, "region"), "region"))
    title = outcome_label(result, outcome) + (f" in {region}" if region else "")
    if change:
        reference = StudyDescription.of(result).reference
        title += f": change from {wording.quoted(str(reference))}"
        data = data.drop_sel(scenario=reference, errors="ignore")
    return _Slice(data, data[name], title + (f" ({point_text(result, held)})" if held else ""))


def _nearest(values: np.ndarray, wanted: float | None) -> float:
    if wanted is None:
        return float(np.sort(values)[len(values) // 2])
    if not isinstance(wanted, int | float | np.number):
        raise QuarantaError(f"at: {wanted!r} is not a number. Give a number, or a day's number.")
    return float(values[np.abs(values - wanted).argmin()])


def _axes(result: xr.Dataset, wanted: Sequence[str | None]) -> list[str]:
    free = varied(result)
    if len(free) < len(wanted):
        raise QuarantaError(
            f"This chart needs {wording.count(len(wanted), 'parameter')} with several values."
        )
    given = [chosen(name, free, "varied parameter") for name in wanted if name]
    if len(set(given)) < len(given):
        raise QuarantaError("x and y are the same parameter. Choose two.")
    rest = iter(name for name in free if name not in given)
    return [name or next(rest) for name in wanted]


def lines(
    result: xr.Dataset,
    *,
    outcome: str | None = None,
    x: str | None = None,
    at: At = None,
    change: bool = False,
    region: str | None = None,
    log: bool = False,
) -> Spec:
    """An outcome along one parameter, with a line for each scenario."""
    (x,) = _axes(result, [x])
    cut = _slice(result, outcome, [x], at, change, region)
    banded = "interval.low" in result and not change and region is None
    drawn = []
    for scenario in contents.labels(cut.values, "scenario"):
        own = cut.data.sel(scenario=scenario)
        band = (own["interval.low"].values, own["interval.high"].values) if banded else None
        line = Line(scenario, own[x].values, cut.values.sel(scenario=scenario).values, band=band)
        drawn += [line, replace(line, style="dots", band=None)] if len(line.x) <= 12 else [line]
    is_share = outcome_kind(result, cut.data["outcome"].item()) == OutcomeKind.SHARE
    y = Axis(log=log and not change, percent=change or is_share, from_zero=True)
    panel = Panel(drawn, x=axis_of(result, x), y=y)
    return line_figure([panel], title=cut.title, colours=theme.scenario_colours(result))


def heatmap(
    result: xr.Dataset,
    *,
    outcome: str | None = None,
    x: str | None = None,
    y: str | None = None,
    at: At = None,
    change: bool = False,
    region: str | None = None,
) -> Spec:
    """An outcome over two parameters, with a panel for each scenario."""
    axes = _axes(result, [x, y])
    return _surfaces(result, _slice(result, outcome, axes, at, change, region), axes, change, False)


def contour(
    result: xr.Dataset,
    *,
    outcome: str | None = None,
    x: str | None = None,
    y: str | None = None,
    at: At = None,
    change: bool = False,
    region: str | None = None,
) -> Spec:
    """The heat map with lines of equal value."""
    axes = _axes(result, [x, y])
    return _surfaces(result, _slice(result, outcome, axes, at, change, region), axes, change, True)


def _surfaces(result: xr.Dataset, cut: _Slice, axes: list[str], change: bool, lined: bool) -> Spec:
    values = cut.values.transpose("scenario", *axes)[:MOST_PANELS]
    x, y = ((axis_of(result, name), values[name].values) for name in axes)
    panels = dict(zip(contents.labels(values, "scenario"), values.values, strict=True))
    return surface_figure(panels, x, y, title=cut.title, contours=lined, percent=change)


def regional_map(
    result: xr.Dataset, *, outcome: str | None = None, at: At = None, change: bool = False
) -> Spec:
    """Each region's outcome at one point of the grid."""
    cut = _slice(result, outcome, [], at, change, None, regional=True)
    if not result.attrs.get("outlines"):
        raise QuarantaError("This result has no outlines. Add `population.outlines` to the study.")
    values = cut.values.transpose("scenario", "region")[: maps.MOST_MAPS]
    panels = dict(zip(contents.labels(values, "scenario"), values.values, strict=True))
    regions = contents.labels(result, "region")
    spec = maps.choropleth(result.attrs["outlines"], regions, panels, title=cut.title)
    for panel in spec["concat"] if change else []:
        panel["layer"][0]["encoding"]["color"] = value_colour(*theme.extent(values), percent=True)
    return spec
