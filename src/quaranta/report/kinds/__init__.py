"""What each kind of result is saved and shown as.

A result's `kind` attribute names a module of this package, which has:

`FILES`
    The names of the files that it may write besides `results.nc` and `report.html`, with
    `study.yaml` if it has a study. `check_folder` looks for them before the work starts.
`NEEDS`, optional
    The variables that a user's selection from the result must keep.
`tables(result)`
    File name → a `pandas.DataFrame`, or a `csv_file.LongTable` where that would be large.
`writers(result)`, optional
    File name → `function(path)`, for files that are not CSV.
`CHARTS`
    Name → `function(result, *, options)` that gives a Vega-Lite spec. The first is the default.
    Build panels as plain dicts with inline data, and finish with `charts.theme.figure`. A chart
    that this result cannot have raises `QuarantaError`.
`sections(result)`
    The report as a list of `blocks`, the answer first. The title, the warnings and the provenance
    are added round it.
`headline(result)`
    The `blocks.Table` that the terminal shows.

`save` itself writes `results.nc`, `study.yaml` and the input tables of the `tables` attribute.

What the result says about itself is typed in the module of the same name in `quaranta.results`.
To build with: `wording` (numbers, dates, lists), `contents` (names and labels), `comparison`
(paired differences), `charts.theme` (colours, axes), `charts.lines` (anything over time) and
`charts.maps.choropleth`. A kind whose result also holds a run can add `run.tables(result)`,
`run.CHARTS` and `run.sections(result)`, or single sections, to its own. `page.render_page` makes
a page from blocks without any result.

Users' text belongs in blocks, in a chart's data and in its titles. Keep it out of field names,
tooltip titles and expressions, which Vega parses.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, cast

import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Spec, Table
from quaranta.results.description import RESULT_FORMAT


class Kind(Protocol):
    """A module of this package."""

    FILES: Sequence[str]
    CHARTS: Mapping[str, Callable[..., Spec]]

    def tables(self, result: xr.Dataset) -> Mapping[str, LongTable | pd.DataFrame]: ...
    def sections(self, result: xr.Dataset) -> Sequence[Block]: ...
    def headline(self, result: xr.Dataset) -> Table: ...


def named(kind: str) -> Kind:
    """The module for a kind of result."""
    known = [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]
    if kind not in known:
        raise QuarantaError(f'Unknown kind of result "{kind}". {suggestion(kind, known)}')
    return cast(Kind, importlib.import_module(f"{__name__}.{kind}"))


def of(result: xr.Dataset) -> Kind:
    """The module for this result."""
    if not isinstance(result, xr.Dataset) or "kind" not in result.attrs:
        raise QuarantaError(
            "This is not a result of quaranta. Pass the whole dataset that a verb such as "
            "quaranta.run returned, with its attributes."
        )
    if result.attrs.get("format", RESULT_FORMAT) != RESULT_FORMAT:
        raise QuarantaError(
            f"This result has format {result.attrs['format']}, and this version of quaranta reads "
            f"format {RESULT_FORMAT}. Upgrade quaranta."
        )
    for name in ("scenario", "outcome", "day", "region", "group", "replicate"):
        if name in result.coords and name not in result.dims:
            raise QuarantaError(
                f"This result has lost its {name} dimension. Select with a list, which keeps it: "
                f"result.sel({name}=[{result[name].values.tolist()!r}])."
            )
    if result.sizes.get("scenario") == 0:
        raise QuarantaError("This result has no scenario left. Select at least one.")
    kind = named(str(result.attrs["kind"]))
    if lost := [name for name in getattr(kind, "NEEDS", ()) if name not in result]:
        raise QuarantaError(f"This result has lost {listing(lost)}. Keep all its variables.")
    return kind


def summary_table(result: xr.Dataset) -> list[list[str]]:
    """The headline table as rows of plain text, the header first. A cell may have several lines."""
    return of(result).headline(result).plain()


def chart_spec(result: xr.Dataset, name: str | None = None, **options: Any) -> Spec:
    """One of a result's charts as a Vega-Lite spec, with its data under `datasets`."""
    known = of(result).CHARTS
    name = next(iter(known), "") if name is None else name
    if name not in known:
        raise QuarantaError(f'Unknown chart "{name}". This result has {listing(known) or "none"}.')
    allowed = list(inspect.signature(known[name]).parameters)[1:]
    for option in options:
        if option not in allowed:
            mend = suggestion(option, allowed) if allowed else "It takes none."
            raise QuarantaError(f'Chart "{name}" has no option "{option}". {mend}')
    return known[name](result, **options)
