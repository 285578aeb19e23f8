"""Trajectories added up over cells, and summarised over replicates."""

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError, suggestion
from quaranta.report import contents

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
PER = 100_000
_COUNTED = "population.counted"


def chosen(result: xr.Dataset, variable: str | None) -> str:
    """The variable that was asked for, or else the first to draw."""
    known = contents.drawable(result)
    if not known:
        raise QuarantaError('This result has no trajectories. Run it without keep="outcomes".')
    if variable is not None and variable not in known:
        raise QuarantaError(f'Unknown variable "{variable}". {suggestion(str(variable), known)}')
    return variable or contents.leading(result)[0]


def spread(values: xr.DataArray) -> xr.DataArray:
    """The quantiles over the replicates, or the values themselves if there are no replicates."""
    if "replicate" not in values.dims:
        return values
    found = np.quantile(values.values, QUANTILES, axis=values.get_axis_num("replicate"))
    dims = [dim for dim in values.dims if dim != "replicate"]
    return xr.DataArray(found, {d: values[d].values for d in dims}, ["quantile", *dims])


def middle(values: xr.DataArray) -> xr.DataArray:
    """The median if these are quantiles, and otherwise the values themselves."""
    return values.isel(quantile=len(QUANTILES) // 2) if "quantile" in values.dims else values


def can_split(result: xr.Dataset, name: str, by: str) -> bool:
    """Whether a variable is known for each `region`, each `group` or each label of a stratum."""
    own = [result[key] for key in (name, f"strata.{name}") if key in result]
    return f"quantile.{by}.{name}" in result or any(by in values.dims for values in own)


def total(result: xr.Dataset, name: str, by: str | None = None) -> xr.DataArray:
    """A variable by `scenario`, [`quantile`], `day` and perhaps `region`, `group` or a stratum."""
    ready = f"quantile.{by}.{name}" if by else f"quantile.{name}"
    return result[ready] if ready in result else spread(_over_cells(result, name, by))


def reproduction(result: xr.Dataset, name: str) -> xr.DataArray:
    """R(t) as the `number` or `by_region`, with its quantiles if it has any."""
    banded = f"reproduction.quantile.{name}"
    return result[banded if banded in result else f"reproduction.{name}"]


def per_person(result: xr.Dataset, name: str, by: str) -> xr.DataArray:
    """`total` for each 100,000 people of a region or group. A memory stays as it is."""
    values = total(result, name, by)
    if not contents.counts_people(result, name):
        return values
    people = _counted(result, by)
    return values * (PER / people.where(people > 0))


def _counted(result: xr.Dataset, by: str) -> xr.DataArray:
    """The people that rates are of, which a scenario or a second host species may change."""
    people = result[_COUNTED if _COUNTED in result else "population"]
    return people.sum([dim for dim in people.dims if dim not in (by, "scenario")], skipna=False)


def population(result: xr.Dataset, by: str) -> xr.DataArray:
    """The people of each region, or each group."""
    people = result["population"]
    return people.sum([dim for dim in people.dims if dim != by], skipna=False)


def at_level(result: xr.Dataset, name: str, level: str) -> xr.Dataset:
    """A result with one variable, whose regions are those of a coarser level.

    It starts from single replicates, because quantiles do not add up.
    """
    areas = result[f"level.{level}"].values
    names = list(dict.fromkeys(areas.tolist()))
    people = population(result, "region")
    is_memory = not contents.counts_people(result, name)
    values = _over_cells(result, name, "region")

    def merged(array: xr.DataArray) -> xr.DataArray:
        array = array.transpose(..., "region")
        sums = np.stack([array.values[..., areas == area].sum(-1) for area in names], axis=-1)
        coords = {dim: array[dim].values for dim in array.dims[:-1]} | {"region": names}
        return xr.DataArray(sums, coords, array.dims)

    values = merged(values * people) / merged(people) if is_memory else merged(values)
    variables = {name: values.assign_attrs(result[name].attrs), "population": merged(people)}
    variables[_COUNTED] = merged(_counted(result, "region"))
    return xr.Dataset(variables, attrs=result.attrs)


def _over_cells(result: xr.Dataset, name: str, keep: str | None) -> xr.DataArray:
    if keep not in (None, "region", "group"):
        values = result[f"strata.{name}"]
        kept = ("scenario", "replicate", "day", keep)
        return values.sum([dim for dim in values.dims if dim not in kept], skipna=False)
    values = result[name]
    cells = [dim for dim in ("region", "group") if dim in values.dims and dim != keep]
    if not cells:
        return values
    if contents.counts_people(result, name):
        return values.sum(cells, skipna=False)
    people = result["population"]
    people = people.sum([dim for dim in people.dims if dim not in values.dims])
    return xr.dot(values, people, dim=cells) / people.sum(cells)
