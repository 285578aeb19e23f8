"""Blocks as one HTML file that needs nothing else."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson
import xarray as xr

from quaranta._version import __version__
from quaranta.report import kinds
from quaranta.report.html.blocks import Block, Chart, Section, Spec
from quaranta.report.html.bundle import vega_script
from quaranta.report.html.credits import credits_of
from quaranta.report.text import appendix

if TYPE_CHECKING:
    import jinja2

ASSETS = Path(__file__).parents[1] / "assets"


def report_page(result: xr.Dataset) -> str:
    """The report of any result: its kind's sections, between the warnings and the provenance."""
    sections = kinds.of(result).sections(result)
    return render_page(
        result.attrs.get("title") or f"Results of quaranta {result.attrs['kind']}",
        [*appendix.flagged(result), *sections, *appendix.closing(result)],
        description=result.attrs.get("description", ""),
        credits=credits_of(result),
    )


def render_page(
    title: str, blocks: Sequence[Block], *, description: str = "", credits: Sequence[str] = ()
) -> str:
    """A standalone page. Write it as UTF-8."""
    charts = _Charts()
    shown = [block for block in blocks if not isinstance(block, Section) or block.blocks]
    return _template().render(
        title=title,
        paragraphs=[part for part in description.split("\n\n") if part.strip()],
        blocks=shown,
        sections=[block for block in shown if isinstance(block, Section)],
        charts=charts,
        credits=credits,
        vega=vega_script,
        version=__version__,
        asset=lambda name: (ASSETS / name).read_text(encoding="utf-8"),
    )


class _Charts:
    """The specs of a page, gathered as it is rendered. Data that charts share is held once."""

    def __init__(self) -> None:
        self.specs: list[list[Spec]] = []
        self._data: dict[bytes, int] = {}

    def add(self, chart: Chart) -> dict[str, Any]:
        views = chart.views or {"": chart.spec or {}}
        specs = [self._pooled(spec) for spec in views.values()]
        for spec in specs:  # A title can wrap in HTML, and cannot inside the drawing.
            title = spec.pop("title", "")
            spec["description"] = title["text"] if isinstance(title, dict) else title
        self.specs.append(specs)
        number = len(self.specs) - 1
        return {"number": number, "title": specs[0]["description"], "views": list(views)}

    def json(self) -> str:
        data = [orjson.Fragment(text) for text in self._data]
        text = orjson.dumps({"specs": self.specs, "data": data}, option=orjson.OPT_SERIALIZE_NUMPY)
        return text.decode().replace("<", "\\u003c")

    def _pooled(self, spec: Spec) -> Spec:
        indices = {}
        for name, rows in spec.get("datasets", {}).items():
            text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)
            indices[name] = self._data.setdefault(text, len(self._data))
        return spec | {"datasets": indices}


@functools.cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("page.html.jinja")
