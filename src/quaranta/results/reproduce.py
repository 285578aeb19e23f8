"""The description of the reproduced papers, and their figures, which are stored ready drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import orjson
import xarray as xr

from quaranta.results.description import Description, Record


class ReproduceDescription(Description):
    kind = "reproduce"

    remarks: Sequence[str] = ()  # what the runs warned of


class PaperFigure(Record):
    """One of a paper's figures or tables."""

    title: str
    status: str  # "redrawn", "analogue" or "left out"
    caption: str
    charts: Sequence[dict[str, Any]] = ()  # Vega-Lite specs
    table: Sequence[Sequence[str]] = ()  # the header, then the rows


class ReproducedPaper(Record):
    title: str
    citation: str
    differences: Sequence[tuple[str, str]] = ()  # each a heading and its explanation
    figures: Mapping[str, PaperFigure] = {}  # by the paper's own label


def papers_attribute(papers: Mapping[str, ReproducedPaper]) -> str:
    """The JSON that a result keeps as `attrs["papers"]`."""
    plain = {name: paper.to_dict() for name, paper in papers.items()}
    return orjson.dumps(plain, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def papers_of(result: xr.Dataset) -> Mapping[str, ReproducedPaper]:
    """Read afresh each time, because callers are handed the charts' specs and may change them."""
    stored = orjson.loads(result.attrs["papers"])
    return {name: ReproducedPaper(**paper) for name, paper in stored.items()}
