"""The study as Python programs see it."""

import dataclasses
import html
from typing import Any

from quaranta._errors import QuarantaError, suggestion
from quaranta._version import __version__
from quaranta.study.resolve import resolve
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.syntax import limits
from quaranta.study.syntax.python_values import Copier
from quaranta.study.syntax.source_location import SourceLocation
from quaranta.study.syntax.yaml_text import without_needless_spelling, write_yaml


class Study:
    """A checked study, made by `quaranta.load`. It never changes: `replace` makes a new one.

    Examples:
        >>> import quaranta
        >>> study = quaranta.load("italy-exit")
        >>> result = quaranta.run(study)
    """

    __slots__ = ("_resolved",)

    def __init__(self, resolved: ResolvedStudy) -> None:
        if not isinstance(resolved, ResolvedStudy):
            raise QuarantaError("Make a study with quaranta.load(…).")
        self._resolved = resolved

    @property
    def title(self) -> str:
        """The study's title, or else the name of its file.

        Examples:
            >>> import quaranta
            >>> quaranta.load("italy-exit").replace(title="A second look").title
            'A second look'
        """
        return self._resolved.title

    def to_dict(self) -> dict[str, Any]:
        """The study as a new mapping with a study file's keys, which `load` takes from any folder.

        If it reads tables, a `provenance` section says where each file is, and holds the text of
        those that were given as DataFrames.

        Examples:
            >>> import quaranta
            >>> keys = quaranta.load("italy-exit").to_dict()
            >>> keys["time"]["days"] = 500
            >>> longer = quaranta.load(keys)
        """
        study = self._resolved
        document = {key: value for key, value in study.document.items() if key != "provenance"}
        records = study.inputs.records(with_text=True)
        if any(record.keys() - {"sha256"} for record in records.values()):
            document["provenance"] = {"version": __version__, "inputs": records}
        return without_needless_spelling(document)

    def to_yaml(self) -> str:
        """The text of a study file with the keys of `to_dict`. `load` takes the text or a file.

        Examples:
            >>> import quaranta
            >>> quaranta.load("italy-exit").to_yaml().splitlines()[0]
            'format: 1'
        """
        text = write_yaml(self.to_dict())
        if len(text.encode()) > limits.FILE_BYTES:
            raise QuarantaError(
                f"With its tables, this study passes the {limits.FILE_BYTES:,} bytes that a study "
                "file may have. Use to_dict(), or save a result: that writes each table as a file."
            )
        return text

    def replace(self, **sections: Any) -> "Study":
        """Make a changed copy of the study, and check it.

        Args:
            **sections: Top-level sections, each replaced whole, or removed where given None. To
                change only some parameters, replace `set`.

        Returns:
            The new study.

        Examples:
            >>> import quaranta
            >>> faster = quaranta.load("italy-exit").replace(set={"beta": 0.4})
            >>> round(quaranta.about(faster).r0, 2)
            4.0
        """
        study = self._resolved
        for key in sections:
            if key not in StudyFile.model_fields:
                mend = suggestion(key, StudyFile.model_fields)
                raise QuarantaError(f'replace: a study has no section "{key}". {mend}')
        copier = Copier(dict(study.inputs.tables))
        document = study.document | copier.plain(sections)
        document = {key: value for key, value in document.items() if value is not None}
        root = SourceLocation(study.location.source.without(sections))
        inputs = dataclasses.replace(study.inputs, tables=copier.frames)
        return Study(resolve(document, root, inputs))

    def __repr__(self) -> str:
        study = self._resolved
        return f"<Study {study.title!r}: {study.days} days, scenarios {list(study.scenarios)}>"

    def _repr_html_(self) -> str:
        study, model = self._resolved, self._resolved.short_model or self._resolved.model
        flows = [f"{one.name} ({one.source or '·'} → {one.target or '·'})" for one in model.flows]
        rows = {
            "Days": [f"0 to {study.days}" + (f", from {study.start}" if study.start else "")],
            "Regions": study.cells.regions,
            "Groups": study.cells.groups,
            "Compartments": model.compartments,
            "Flows": flows,
            "Parameters": list(study.spec.parameters),
            "Interventions": [one.name for one in study.interventions],
            "Scenarios": list(study.scenarios),
            "Outcomes": list(study.outcomes),
            "Observations": list(study.observations),
        }
        lines = [(label, _some_of(list(names))) for label, names in rows.items() if names]
        lines += [("Warning", str(warning)) for warning in study.warnings]
        left = 'style="text-align: left"'
        body = "".join(
            f"<tr><th {left}>{label}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in lines
        )
        # Jupyter would read text between dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<strong>{html.escape(study.title)}</strong><table>{body}</table></div>"
        )


def _some_of(names: list[str], most: int = 12) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
