"""One paper's claims and figures, and the means to fill them in."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quaranta.data import locate
from quaranta.papers import verbs
from quaranta.papers.checks import Check, margin, verdict
from quaranta.report.html.blocks import Spec
from quaranta.results.reproduce import PaperFigure

NATIONAL = "italy/dpc/dpc-covid19-ita-andamento-nazionale.csv"
REGIONAL = "italy/dpc/dpc-covid19-ita-regioni.csv"
PROVINCIAL = "italy/dpc/dpc-covid19-ita-province.csv"
COMMUTING = "italy/commuting/flows.csv"
POPULATIONS = "italy/commuting/provinces.csv"
PROVINCES_2019 = ["builtin/italy-provinces.csv", POPULATIONS]

_MODEL_SECTIONS = (
    *("format", "title", "time", "population", "parameters", "model", "initial", "interventions"),
    *("scenarios", "outcomes"),
)


@dataclass(frozen=True)
class Paper:
    """What there is to reproduce. Each part fills in some of it, if it has the files it needs."""

    name: str
    title: str
    citation: str
    claims: Mapping[str, tuple[str, str]]  # key → the claim, and the paper's value
    figures: Mapping[str, str]  # the paper's label → what it shows
    parts: Sequence[tuple[Callable[["Chapter"], None], Sequence[str]]]


@dataclass(frozen=True)
class Finding:
    """Our answer to one claim."""

    ours: str
    verdict: str
    margin: str
    numbers: Mapping[str, float]


@dataclass
class Chapter:
    """The work on one paper: its parts run studies through this, and record what they find."""

    paper: Paper
    data: Path  # a folder to look for data files in
    jobs: int | None
    findings: dict[str, Finding] = field(default_factory=dict)
    figures: dict[str, PaperFigure] = field(default_factory=dict)
    differences: list[tuple[str, str]] = field(default_factory=list)
    _loaded: dict[str, verbs.Study] = field(default_factory=dict)

    def lacks(self, files: Iterable[str]) -> list[str]:
        return [name for name in files if locate(name, data=self.data) is None]

    def study(self, name: str, **sections: Any) -> verbs.Study:
        """A built-in study's model, with these sections replaced and these parameters merged in.

        A parameter that is None is dropped.
        """
        document = self.document(name)
        parameters = document["parameters"] | sections.pop("parameters", {})
        parameters = {name: value for name, value in parameters.items() if value is not None}
        dropped = dict.fromkeys(key for key in document if key not in _MODEL_SECTIONS)
        return self._built_in(name).replace(**(dropped | sections), parameters=parameters)

    def document(self, name: str) -> dict[str, Any]:
        """A built-in study as a mapping with a study file's keys."""
        return self._built_in(name).to_dict()

    def _built_in(self, name: str) -> verbs.Study:
        if name not in self._loaded:
            self._loaded[name] = verbs.load(name, data=self.data)
        return self._loaded[name]

    def run(self, study: verbs.Study, **options: Any) -> Any:
        return verbs.run(study, reproduction=False, jobs=self.jobs, **options)

    def sweep(self, study: verbs.Study, vary: Mapping[str, Any], **options: Any) -> Any:
        return verbs.sweep(study, vary=vary, jobs=self.jobs, **options)

    def fit(self, study: verbs.Study, **options: Any) -> tuple[dict[str, float], Any]:
        """The estimates, and the whole result."""
        result = verbs.fit(study, uncertainty="none", jobs=self.jobs, **options)
        return result["estimate"].to_series().to_dict(), result

    def published(self, name: str, **observation: str) -> Any:
        """A running total as published, on a built-in study's days and regions."""
        as_a_state = observation | {"matches": "R", "cumulative": False}
        study = self.study(name, scenarios={}, observations={"total": as_a_state})
        return self.run(study)["observed.total"]

    def claim(self, key: str, ours: str, checks: Sequence[Check], **numbers: Any) -> None:
        """Record a claim. `ours` is a template of `numbers`."""
        assert key in self.paper.claims
        values = {name: float(value) for name, value in numbers.items()}
        text = ours.format(**values).replace(" -", " −").replace("(-", "(−")
        self.findings[key] = Finding(text, verdict(checks), margin(checks), values)

    def figure(self, label: str, caption: str, *charts: Spec, status: str = "redrawn") -> None:
        self.figures[label] = PaperFigure(
            title=self.paper.figures[label], status=status, caption=caption, charts=list(charts)
        )

    def table(
        self,
        label: str,
        caption: str,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        status: str = "redrawn",
    ) -> None:
        self.figures[label] = PaperFigure(
            title=self.paper.figures[label],
            status=status,
            caption=caption,
            charts=[],
            table=[list(header), *map(list, rows)],
        )

    def difference(self, title: str, text: str) -> None:
        self.differences.append((title, text))


def outcomes(result: Any) -> Any:
    """A run's outcomes as a table with a row for each scenario."""
    return result["summary"].to_pandas()
