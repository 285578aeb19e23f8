"""`quaranta.about`: the title, R0 and warnings of a result or a study."""

import html
import os
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.results.study import StudyDescription
from quaranta.study.load import StudyLike, is_text, load_resolved

_MOST_WARNINGS_SHOWN = 10


@dataclass(frozen=True)
class About:
    """What `quaranta.about` gives."""

    title: str
    kind: str
    r0: float | None
    growth_rate: float | None
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [f"{self.title} ({self.kind})", _reproduction(self)]
        lines += [f"Warning: {warning}" for warning in self.warnings] or ["No warnings."]
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        return about_html(self)


def about(source: StudyLike) -> About:
    """The title, R0 and warnings of a result or a study.

    Nothing is run, so a study has only the warnings that `check` gives.

    Args:
        source: A result, its folder or its results.nc, or anything else that `load` takes.

    Returns:
        An object with `title`, `kind`, `r0`, `growth_rate` and `warnings`. `kind` is the function
        that made the result, such as "run", or else "study". `r0` and `growth_rate` (a day) are
        without interventions, and are None where there is none.

    Examples:
        >>> import quaranta
        >>> round(quaranta.about("italy-exit").r0, 2)
        3.5
    """
    if (file := _results_file(source)) is not None:
        try:
            with xr.open_dataset(file, engine="h5netcdf") as result:
                return _of_result(result)
        except OSError:
            raise QuarantaError(f"{file}: cannot be read. Save the result again.") from None
    return _of_result(source) if isinstance(source, xr.Dataset) else _of_study(source)


def _results_file(source: object) -> Path | None:
    if not isinstance(source, str | os.PathLike) or is_text(source):
        return None
    path = Path(source)
    file = path if path.suffix == ".nc" else path / "results.nc"
    return file if os.path.isfile(file) else None  # noqa: PTH113 - it bears any name


def _of_result(result: xr.Dataset) -> About:
    if "kind" not in result.attrs:
        raise QuarantaError(
            "This is not a result of quaranta. Give a study, or the whole dataset that a function "
            "such as quaranta.run returned, with its attributes."
        )
    title, kind = str(result.attrs.get("title", "")), str(result.attrs["kind"])
    return _about(title, kind, StudyDescription.of(result))


def _of_study(source: StudyLike) -> About:
    # Only a study needs the engine, which takes a second to import.
    from quaranta.analysis.description import describe_study

    study = load_resolved(source)
    return _about(study.title, "study", describe_study(study))


def _about(title: str, kind: str, description: StudyDescription) -> About:
    return About(title, kind, description.r0, description.growth_rate, tuple(description.warnings))


def _reproduction(about: About) -> str:
    figures = []
    if about.r0 is not None:
        figures.append(f"R0 is {about.r0:.4g}")
    if about.growth_rate is not None:
        figures.append(f"the growth rate is {about.growth_rate:.4g} a day")
    return f"Without interventions, {' and '.join(figures)}." if figures else ""


def about_html(about: About, table: str = "") -> str:
    """For a notebook. `table` is HTML to show under the title."""
    parts = [f"<p><strong>{html.escape(about.title)}</strong> ({html.escape(about.kind)})</p>"]
    parts.append(table)
    if reproduction := _reproduction(about):
        parts.append(f"<p>{reproduction}</p>")
    lines = list(about.warnings[:_MOST_WARNINGS_SHOWN])
    if rest := len(about.warnings) - len(lines):
        lines.append(f"And {rest:,} more, in quaranta.about(…).warnings.")
    if lines:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        parts.append(f"<p><strong>Warnings</strong></p><ul>{items}</ul>")
    else:
        parts.append("<p>No warnings.</p>")
    # Jupyter would read text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
