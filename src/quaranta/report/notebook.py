"""A result as a notebook shows it."""

import html
from collections.abc import Sequence

import xarray as xr

from quaranta.analysis.about import about, about_html
from quaranta.report import kinds
from quaranta.report.html.blocks import Cell, Table
from quaranta.results.run import cut_dimensions

_MOST_ROWS = 25
_LONG_ATTRIBUTES = ("about", "warnings", "study", "tables", "outlines", "papers")


def result_html(result: xr.Dataset) -> str:
    """The title, the headline table, R0 and the warnings, then xarray's own view."""
    lengths = {
        name: f"({len(result.attrs[name]):,} characters)"
        for name in _LONG_ATTRIBUTES
        if result.attrs.get(name)
    }
    table = _headline(result)
    heading = about_html(about(result), _table_html(table) if table else "")
    return heading + result.assign_attrs(lengths)._repr_html_()


def _headline(result: xr.Dataset) -> Table | None:
    """None where the table would be untrue of what the user has left of the result."""
    if cut_dimensions(result):
        return None
    try:
        return kinds.of(result).headline(result)
    except (KeyError, IndexError, TypeError, ValueError):  # a selection keeps the attributes
        return None


def _table_html(table: Table) -> str:
    caption = table.caption
    if len(table.rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(table.rows):,} rows."
    body = "".join(_row_html(row, "td") for row in table.rows[:_MOST_ROWS])
    return (
        f"<table><thead>{_row_html(table.header, 'th')}</thead><tbody>{body}</tbody></table>"
        f"<p><small>{html.escape(caption)}</small></p>"
    )


def _row_html(row: Sequence[str | Cell], tag: str) -> str:
    cells = []
    for column, cell in enumerate(row):
        first, *notes = html.escape(str(cell)).split("\n")
        text = first + "".join(f"<br><small>{note}</small>" for note in notes)
        style = (
            f"text-align: {'right' if column else 'left'}; vertical-align: top; padding: 2px 8px"
        )
        cells.append(f'<{tag} style="{style}">{text}</{tag}>')
    return f"<tr>{''.join(cells)}</tr>"
