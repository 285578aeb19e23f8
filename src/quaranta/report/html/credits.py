"""The credit that others' data ask for, wherever a page or a map shows them."""

from collections.abc import Iterable

import xarray as xr

from quaranta.results.description import Description

_CC_BY = "CC BY 4.0 (creativecommons.org/licenses/by/4.0)"
# By how the name of an input begins.
_CREDITS = {
    "builtin/italy-": f"Italian outlines and populations: © ISTAT and Openpolis, {_CC_BY}; "
    "merged and simplified.",
    "italy/dpc": f"Italian data: © Dipartimento della Protezione Civile, {_CC_BY}; "
    "cleaned and added up.",
}


def credits_for(files: Iterable[str]) -> list[str]:
    """A line for each source of these inputs that must be named."""
    names = list(files)
    return [line for start, line in _CREDITS.items() if any(x.startswith(start) for x in names)]


def credits_of(result: xr.Dataset) -> list[str]:
    return credits_for(entry.file for entry in Description.of(result).inputs)
