"""Regions that respond alike over a sweep (Parino et al. 2020, sections S3 and S4)."""

import os
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, QuarantaError, listing, suggestion
from quaranta.analysis.assembly import issue_warnings
from quaranta.analysis.data_files import whole_number
from quaranta.analysis.sweep.sweep import sweep
from quaranta.results.patterns import PatternsDescription, PatternsOptions
from quaranta.results.sweep import SweepDescription
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.study import Study

_MOST_PATTERNS = 8
_NO_RESPONSE = 1e-4  # of a region's largest value; scaled up, the solver's error would be a shape
_WELL_EXPLAINED = 0.9
_TAKEN = ("cluster", "effect", "weight", "basis", "surface", "pattern")


def patterns(
    source: StudyLike,
    *,
    outcome: str | None = None,
    scenario: str | None = None,
    parameter: str | None = None,
    clusters: int = 2,
) -> xr.Dataset:
    """Group the regions of a sweep by the shape of their response.

    Args:
        source: A sweep by region, its folder, or a study with a `sweep` section.
        outcome: The outcome to compare. By default, the first.
        scenario: The scenario to use, where the sweep has several.
        parameter: The varied parameter in question. By default, the last.
        clusters: How many clusters to make.

    Returns:
        Each region's `cluster` and `effect`, and the patterns. Cluster 1 is the one whose outcome
        falls most as `parameter` goes from its highest value to its lowest.

    Examples:
        >>> import quaranta
        >>> vary = {"alpha_low": [0.1, 0.2, 0.3], "beta_low": [0, 0.5, 1]}
        >>> early = "travel ban from day 0"
        >>> grid = quaranta.sweep("italy-provinces", vary=vary, scenarios=early, by="province")
        >>> quaranta.patterns(grid, outcome="deaths", parameter="beta_low")["cluster"].size
        107
    """
    count, swept = whole_number(clusters, "clusters", 2, _MOST_PATTERNS), sweep_of(source)
    every = swept["summary.by_region"]
    warnings: list[str] = []
    varied = [str(dim) for dim in every.dims[2:-1] if every.sizes[dim] > 1]
    outcome = _one_of(outcome, every["outcome"].values.tolist(), "outcome")
    parameter = _one_of(parameter, varied[::-1], "parameter with several values")
    scenario = _scenario(every.sel(outcome=outcome), scenario, parameter)
    values = every.sel(outcome=outcome, scenario=scenario, drop=True).sortby(varied)
    values = values.squeeze([d for d in every.dims[2:-1] if d not in varied], drop=True)
    values = values.transpose("region", *varied)
    shapes, usable = _scaled(values.values.reshape(len(values), -1))
    if len(np.unique(shapes.round(4), axis=0)) < count or shapes.shape[1] < count:
        raise QuarantaError(
            f'"{outcome}" has fewer than {count} different responses among the regions that have '
            "a value at every point. Choose another outcome, a wider grid or fewer clusters."
        )
    if not usable.all():
        left = listing(values["region"].values[~usable], 6)
        warnings.append(
            Caveat(
                f'{left} are in no cluster: "{outcome}" is constant there, or has gaps. That is '
                f"{(~usable).sum():,} of {len(usable):,} regions.",
                1 - usable.mean(),
            )
        )
    weights, bases, found = _factorised(shapes, count)
    explained = 1 - float(((shapes - weights @ bases) ** 2).sum() / (shapes**2).sum())
    if explained < _WELL_EXPLAINED:
        warnings.append(
            Caveat(
                f"The patterns explain only {explained:.0%} of the surfaces. Add clusters.",
                1 - explained,
            )
        )
    effect = _effect(values, parameter)
    means = [np.nan_to_num(effect[usable][found == number]).mean() for number in range(count)]
    ranks = np.argsort(np.argsort(means))
    numbers = ranks[found] + 1
    order = np.argsort(weights[numbers == count].mean(0) - weights[numbers == 1].mean(0))
    values = _renamed(values)
    variables = {
        "cluster": ("region", _with_gaps(numbers, usable)),
        "effect": ("region", effect),
        "weight": (["region", "pattern"], _with_gaps(weights[:, order], usable)),
        "basis": (["pattern", *values.dims[1:]], bases[order].reshape(count, *values.shape[1:])),
        "surface": values,
    }
    issue_warnings(warnings)
    of_sweep = SweepDescription.of(swept)
    description = PatternsDescription.extending(
        of_sweep,
        warnings=[*warnings, *of_sweep.warnings],
        explained=explained,
        label=str(swept["outcome.label"].sel(outcome=outcome).item()),
        along=values.dims[1 + varied.index(parameter)],
        options=PatternsOptions(
            outcome=outcome, scenario=scenario, parameter=parameter, clusters=count
        ),
    )
    attributes = swept.attrs | description.attributes(swept.attrs.get("title", ""))
    return xr.Dataset(variables, {"pattern": np.arange(count) + 1}, attributes)


def sweep_of(source: Any, data: Path | None = None) -> xr.Dataset:
    """A sweep by region: as given, read from its folder, or run from its study."""
    if isinstance(source, str | os.PathLike):
        path = Path(source) if Path(source).suffix == ".nc" else Path(source) / "results.nc"
        if path.is_file():
            try:
                source = xr.load_dataset(path, engine="h5netcdf")
            except (OSError, ValueError):
                raise QuarantaError(f"{path}: cannot be read. Run the sweep again.") from None
    kind = getattr(source, "attrs", {}).get("kind")
    if kind and "study" not in source.attrs:
        raise QuarantaError(f'This is a result of "{kind}". Give a sweep by region, or its folder.')
    if kind != "sweep":
        study = load_resolved(source, data=data)
        if study.spec.sweep is None:
            raise study.location.error(
                'this is no sweep, and has no "sweep" section. Run "quaranta sweep STUDY --vary … '
                '--by LEVEL" first, and give its folder.'
            )
        source = sweep(Study(study), by=study.spec.sweep.by or study.cells.finest)
    if "summary.by_region" not in source:
        raise QuarantaError("This sweep has no regions. Run it with --by LEVEL (by= in Python).")
    lost = [x for x in ("scenario", "outcome") if x not in source.dims]
    return source.expand_dims(lost).transpose("scenario", "outcome", ..., "region")


def _one_of(name: str | None, known: list[str], kind: str) -> str:
    if not known:
        raise QuarantaError(f"The sweep has no {kind}. Vary something over several values.")
    if name is not None and name not in known:
        raise QuarantaError(f'The sweep has no {kind} "{name}". {suggestion(name, known)}')
    return name or known[0]


def _scenario(values: xr.DataArray, name: str | None, parameter: str) -> str:
    """The scenario named, or else the first in which the parameter changes anything."""
    names = values["scenario"].values.tolist()
    moved = [x for x in names if (abs(values.sel(scenario=x).diff(parameter)) > 0).any()]
    return _one_of(name, [*moved, *(x for x in names if x not in moved)], "scenario")


def _scaled(surfaces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The usable regions' surfaces, each from 0 to 1, and which regions those are."""
    with np.errstate(invalid="ignore"):
        reach = np.ptp(surfaces, axis=1)
    usable = np.isfinite(reach) & (reach > _NO_RESPONSE * np.abs(surfaces).max(axis=1))
    kept = surfaces[usable]
    return (kept - kept.min(axis=1, keepdims=True)) / reach[usable, None], usable


def _factorised(shapes: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """Each region's weights, the patterns that they multiply, and each region's cluster."""
    from sklearn.cluster import KMeans
    from sklearn.decomposition import NMF
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    factors = NMF(count, init="nndsvda", tol=1e-6, max_iter=5000, random_state=0)
    quietly = catch_warnings(action="ignore", category=ConvergenceWarning)
    with threadpool_limits(1), quietly:  # the matrices are small, so more threads only spin
        weights = factors.fit_transform(shapes)
        # A factorisation leaves each pattern's scale free, and k-means would depend on it.
        scale = np.maximum(factors.components_.max(axis=1), 1e-300)
        weights, bases = weights * scale, factors.components_ / scale[:, None]
        return weights, bases, KMeans(count, n_init=20, random_state=0).fit_predict(weights)


def _effect(values: xr.DataArray, parameter: str) -> np.ndarray:
    """The relative change from the parameter's highest value to its lowest, over the other axes."""
    ends = (values.isel({parameter: at}).values.reshape(len(values), -1) for at in (0, -1))
    lowest, highest = (end.sum(axis=1) for end in ends)
    return (lowest - highest) / np.where(highest != 0, np.abs(highest), np.nan)


def _renamed(values: xr.DataArray) -> xr.DataArray:
    """A parameter whose name the result uses is called `parameter.NAME`, as in a sweep."""
    clashing = [x for x in map(str, values.coords) if x.removesuffix(".date") in _TAKEN]
    return values.rename({name: f"parameter.{name}" for name in clashing})


def _with_gaps(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    whole = np.full((len(usable), *values.shape[1:]), np.nan)
    whole[usable] = values
    return whole
