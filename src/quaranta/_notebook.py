"""Telling a running IPython how to show a result, which is a plain `xarray.Dataset`."""

import importlib
import sys
from typing import Any

from quaranta._errors import QuarantaError

_DATASET = ("xarray.core.dataset", "Dataset")  # by name, so that xarray need not be imported


def register_formatter() -> None:
    """Does nothing outside IPython, or where the user has chosen how datasets are shown."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    if shell is None:
        return
    formatter = shell.display_formatter.formatters["text/html"]
    if ".".join(_DATASET) not in formatter:
        formatter.for_type_by_name(*_DATASET, _dataset_html)


def _dataset_html(dataset: Any) -> str:
    if not {"format", "kind", "about"} <= dataset.attrs.keys():
        return dataset._repr_html_()
    try:
        return importlib.import_module("quaranta.report.notebook").result_html(dataset)
    except QuarantaError:
        return dataset._repr_html_()
