"""Small charts, one for each region, group or label of a stratum, on one scale."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.report import contents, series
from quaranta.report.charts import curves, lines, theme
from quaranta.report.html.blocks import Spec
from quaranta.results.study import StudyDescription

MOST_PANELS = 24


def regions(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    level: str | None = None,
    regions: str | Sequence[str] | None = None,
    per_person: bool = True,
    log: bool = False,
) -> Spec:
    """A small chart for each region. If they are many, a coarser level or the most populous."""
    name = split_variable(result, variable, "region")
    if level is None and regions is None:
        level = _level_that_fits(result, name)
    source = result if level is None else _at_level(result, name, level)
    values = (series.per_person if per_person else series.total)(source, name, "region")
    values, which = _some_regions(source, values, regions, level)
    title = f"{curves.heading(result, name, per_person=per_person)}, {which}"
    return _small_charts(result, values, "region", title, log)


def regional_reproduction(
    result: xr.Dataset, *, regions: str | Sequence[str] | None = None
) -> Spec:
    """R(t) in each region. If they are many, in the most populous."""
    if "reproduction.by_region" not in result:
        raise QuarantaError("This result has no R(t) by region. Run a study that has regions.")
    values, which = _some_regions(result, series.reproduction(result, "by_region"), regions)
    return _small_charts(result, values, "region", f"R(t), {which}", log=False, level=1)


def _some_regions(
    result: xr.Dataset,
    values: xr.DataArray,
    regions: str | Sequence[str] | None,
    level: str | None = None,
) -> tuple[xr.DataArray, str]:
    """The values of the regions to draw, and words that say which they are."""
    known, which = contents.labels(values, "region"), f"by {level or 'region'}".replace("_", " ")
    if regions is not None:
        wanted = [regions] if isinstance(regions, str) else list(regions)
        for region in wanted or [""]:
            if region not in known:
                raise QuarantaError(f'Unknown region "{region}". {suggestion(str(region), known)}')
        values = values.isel(region=[known.index(region) for region in wanted])
    elif len(known) > MOST_PANELS:
        largest = np.argsort(-series.population(result, "region").values, kind="stable")
        values = values.isel(region=largest[:MOST_PANELS])
        which = f"in the {MOST_PANELS} most populous of {len(known):,} regions"
    return values, which


def groups(
    result: xr.Dataset, *, variable: str | None = None, per_person: bool = True, log: bool = False
) -> Spec:
    """A small chart for each group, in the study's order."""
    name = split_variable(result, variable, "group")
    title = f"{curves.heading(result, name, per_person=per_person)}, by group"
    values = (series.per_person if per_person else series.total)(result, name, "group")
    return _small_charts(result, values, "group", title, log)


def strata(
    result: xr.Dataset,
    *,
    variable: str | None = None,
    stratum: str | None = None,
    log: bool = False,
) -> Spec:
    """A small chart for each label of a stratum. By default, the first that splits the variable."""
    known = [name for name in StudyDescription.of(result).strata if name in result.dims]
    if not known:
        raise QuarantaError("This result has no strata. Add `model.strata` to the study.")
    if stratum is not None and stratum not in known:
        raise QuarantaError(f'Unknown stratum "{stratum}". {suggestion(stratum, known)}')
    names = [series.chosen(result, variable)] + ([] if variable else contents.drawable(result))
    choices = [(name, by) for name in names for by in ([stratum] if stratum else known)]
    name, by = next((one for one in choices if series.can_split(result, *one)), choices[0])
    values = series.total(result, split_variable(result, name, by), by)
    title = f"{curves.heading(result, name)}, by {by}"
    if values.sizes[by] > MOST_PANELS:
        title += f": the first {MOST_PANELS} of {values.sizes[by]:,}"
    return _small_charts(result, values.isel({by: slice(MOST_PANELS)}), by, title, log)


def split_variable(result: xr.Dataset, variable: str | None, by: str) -> str:
    """The variable to draw for each `region` or `group`."""
    name = series.chosen(result, variable)
    if by not in result.dims:
        raise QuarantaError(f"This result has no {by}s. Add `population.{by}s` to the study.")
    if not series.can_split(result, name, by):
        raise QuarantaError(f'This result does not hold "{name}" by {by}. Choose another variable.')
    return name


def _levels(result: xr.Dataset) -> list[str]:
    return [str(name)[len("level.") :] for name in result.coords if str(name).startswith("level.")]


def _level_that_fits(result: xr.Dataset, name: str) -> str | None:
    if result.sizes["region"] <= MOST_PANELS or name not in result:
        return None
    sizes = {
        level: len(set(contents.labels(result, f"level.{level}"))) for level in _levels(result)
    }
    fitting = [level for level, size in sizes.items() if 1 < size <= MOST_PANELS]
    return max(fitting, key=lambda level: (level == "region", sizes[level]), default=None)


def _at_level(result: xr.Dataset, name: str, level: str) -> xr.Dataset:
    if level not in _levels(result):
        raise QuarantaError(f'Unknown level "{level}". {suggestion(level, _levels(result))}')
    if name not in result:
        raise QuarantaError(
            f'Quantiles cannot be added up to the level "{level}". Run without keep="quantiles".'
        )
    return series.at_level(result, name, level)


def _small_charts(
    result: xr.Dataset,
    values: xr.DataArray,
    by: str,
    title: str,
    log: bool,
    level: float | None = None,
) -> Spec:
    cover, names = (
        theme.extent(values.values, [level] if level else []),
        contents.labels(values, by),
    )
    panels = [
        lines.panel(
            result,
            values.isel({by: index}),
            title=name,
            log=log,
            cover=cover,
            limit=(level, "") if level else None,
            among=len(names),
            small=len(names) > 1,
        )
        | ({"height": 170} if 1 < len(names) <= 3 else {})
        for index, name in enumerate(names)
    ]
    columns = 3 if len(names) in (5, 6, 9) else 4
    return theme.figure(
        panels, title=title, columns=columns, legend=contents.labels(result, "scenario")
    )
