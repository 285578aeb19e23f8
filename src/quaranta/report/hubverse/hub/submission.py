"""One round's table, made of all that a hub asks for and a result can give."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from quaranta._errors import Caveat, listing, routine, suggestion
from quaranta.report import contents
from quaranta.report.hubverse import of_runs
from quaranta.report.hubverse.hub import dates, matching, outputs
from quaranta.report.hubverse.hub.config import Round
from quaranta.report.hubverse.hub.outputs import ID
from quaranta.report.hubverse.hub.predictions import (
    INITIAL,
    LABELLED,
    PEAK,
    PEAK_WEEK,
    Prediction,
    Predictor,
    prefix_of,
)
from quaranta.report.hubverse.hub.schema import Target, Task, Value
from quaranta.report.hubverse.request import TOTAL
from quaranta.report.hubverse.rows import TASKS


@dataclass(frozen=True)
class _Part:
    """One target of one task."""

    task: Task
    target: Target
    ends: Mapping[int, date]  # of the horizons; empty if the target has none
    prediction: Prediction


class Submission:
    def __init__(self, calendar: dates.Calendar, round_: Round, predictor: Predictor) -> None:
        self.calendar, self.round, self.predictor = calendar, round_, predictor
        self.hub, self.request, self.notes = calendar.hub, calendar.request, calendar.notes
        self.columns, self.rename = self.hub.columns, self.request.rename

    def table(self) -> pd.DataFrame:
        """Its cells are the values that tasks.json lists, and None where a column stays empty."""
        parts = self._parts()
        self._check_names(parts)
        labels = {dim: self._labels(dim, parts) for dim in LABELLED}
        tables, samples = [], 0
        for task in self.round.tasks:
            own = [part for part in parts if part.task is task]
            for kind, output in task.output_type.items():
                found = [self._rows(part, kind, labels) for part in own if self._wants(task, kind)]
                if not (found := [rows for rows in found if len(rows)]):
                    continue
                rows = pd.concat(found, ignore_index=True)
                if output.samples:
                    rows[ID] = samples + _sample_ids(rows, output.samples.compound_taskid_set)
                    samples = rows[ID].max()
                tables.append(rows.astype({ID: object}))
        self._note_missing_targets(parts)
        names = [*self.round.columns, "output_type", ID, "value"]
        return (
            pd.concat(tables, ignore_index=True)[names] if tables else pd.DataFrame(columns=names)
        )

    def _parts(self) -> list[_Part]:
        names = matching.targets(self.hub, self.round, self.predictor, self.rename, self.notes)
        pairs = ((task, x) for task in self.round.tasks for x in task.targets if x.name in names)
        return [self._part(task, target, names[target.name]) for task, target in pairs]

    def _part(self, task: Task, target: Target, name: str) -> _Part:
        prefix, step = prefix_of(name), target.step
        if self.predictor.is_forecast and step != 7:
            raise self.hub.error(
                f'"{target.name}" is not a week ahead, as a forecast\'s targets are.'
            )
        is_single = prefix in (PEAK, PEAK_WEEK, INITIAL)
        ends = self._ends(task, step) if step and not is_single else {}
        if is_single == target.is_step_ahead or not (ends or is_single):
            raise self.hub.error(
                f'"{name}" cannot be "{target.name}". A target with daily or weekly horizons '
                'takes a flow or a compartment; one with none takes "peak X", "peak week X" or '
                '"initial X".'
            )
        if prefix == INITIAL:
            assert self.round.date
            prediction = self.predictor.predict(name, {0: self.round.date}, 1)
        else:
            prediction = self.predictor.predict(name, ends or self._season(), step or 7)
        return _Part(task, target, ends, self.predictor.in_units(prediction, name, target))

    def _ends(self, task: Task, step: int) -> dict[int, date]:
        """The horizons that are required or asked for, and by default all others that we have."""
        if not (ends := self.calendar.ends(self.round, task, step)):
            return {}
        asked = self.request.horizons
        if wrong := [h for h in asked or () if h not in ends]:
            raise self.hub.error(f"the hub has no horizon {wrong[0]}. It has {listing(ends, 25)}.")
        required = {int(float(h)) for h in task.required(self.columns.get("horizon"))}
        if not task.allowed(self.columns.get("horizon")):
            days = task.required(self.columns.get("target_end_date"))
            required = {h for h, end in ends.items() if str(end) in days}
        covered = [h for h, end in ends.items() if self.predictor.covers(end, step)]
        # With none covered, asking for the last makes the predictor say what it lacks.
        chosen = sorted(required.union(asked or covered)) or [max(ends)]
        listed = self.calendar.listed_ends(task)
        if unlisted := [ends[h] for h in chosen if listed and ends[h] not in listed]:
            said = f"The hub does not list the end date {listing(unlisted)}"
            if len(unlisted) == len(chosen):
                raise self.hub.error(f"{said}. Update your copy of the hub.")
            text = f"{said}, so {len(unlisted)} of {len(chosen)} horizons are left out."
            self.notes.append(Caveat(text, len(unlisted) / len(chosen)))
        return {h: ends[h] for h in chosen if ends[h] not in unlisted}

    def _season(self) -> dict[int, date]:
        """The weeks among which a peak is sought."""
        if weeks := dates.season(self.round):
            return dict(enumerate(weeks, 1))
        if not (tasks := self.calendar.weekly_tasks(self.round)):
            raise self.hub.error("the round lists no weeks among which to find a peak.")
        return self.calendar.ends(self.round, tasks[0], 7)

    def _check_names(self, parts: list[_Part]) -> None:
        labels = {dim: _labels_in(dim, parts) for dim in LABELLED}
        plain = [*TASKS, "target_end_date", *self.round.columns, *self.predictor.names]
        plain += [label for own in labels.values() for label in own]
        qualified = [f"{dim}:{label}" for dim, own in labels.items() for label in own]
        for key in self.rename:
            is_target = self.predictor.offers(key.removeprefix("target:"))
            if not (is_target or key in plain or key in qualified):
                mend = suggestion(key, dict.fromkeys(plain))
                raise self.hub.error(f'--rename: we have no column or label "{key}". {mend}')
        kinds = dict.fromkeys(kind for task in self.round.tasks for kind in task.output_type)
        for name in self.request.omit:
            if name not in kinds:
                raise self.hub.error(
                    f'with a hub, --omit takes an output type, which "{name}" is not. '
                    f"{suggestion(name, kinds)}"
                )

    def _labels(self, dim: str, parts: list[_Part]) -> dict[str, Value]:
        column = self.columns.get(dim)
        known = list(dict.fromkeys(x for part in parts for x in part.task.allowed(column)))
        if not known:
            return {}
        ours = _labels_in(dim, parts)
        return matching.labels(self.hub, dim, ours, known, self.rename, self.predictor, self.notes)

    def _wants(self, task: Task, kind: str) -> bool:
        if kind in self.request.omit and task.output_type[kind].required:
            raise self.hub.error(f"the hub requires the output type {kind}. Leave out --omit.")
        return kind not in self.request.omit

    def _rows(
        self, part: _Part, kind: str, labels: Mapping[str, Mapping[str, Value]]
    ) -> pd.DataFrame:
        task, output = part.task, part.task.output_type[kind]
        kept = {dim: self._kept(part, dim, labels[dim]) for dim in LABELLED}
        if not all(kept.values()):
            return pd.DataFrame()
        prediction = part.prediction.map(lambda values: values.sel(kept))
        try:
            values, ids = outputs.values_of(prediction, kind, output, self.request, self.notes)
        except outputs.NotOnOffer as reason:
            said = f'the output type {kind} for "{part.target.name}"'
            if output.required or (kind == "sample" and self.request.samples):
                raise self.hub.error(f"the hub asks for {said}, but {reason}.") from None
            self.notes.append(routine(f"The file lacks {said}, which is optional: {reason}."))
            return pd.DataFrame()
        if kind == "quantile" and not self.predictor.is_forecast:
            self.notes += of_runs.few_runs(self.predictor.result)
        cube = values.transpose(*LABELLED, "horizon", ID).values
        if empty := [x for i, x in enumerate(kept["location"]) if np.isnan(cube[:, i]).all()]:
            self._note_empty(part, empty, kept["location"])
        *places, step, number = np.nonzero(~np.isnan(cube))
        cells = {
            self.columns.get(dim): _picked([labels[dim].get(x) for x in kept[dim]], index)
            for dim, index in zip(LABELLED, places, strict=True)
        }
        if part.ends:
            column = self.columns.get("horizon")
            horizons = {int(float(x)): x for x in task.allowed(column)}
            cells[column] = _picked([horizons.get(h) for h in part.ends], step)
            cells[self.columns.get("target_end_date")] = _picked(
                list(map(str, part.ends.values())), step
            )
        constants = {**self.round.constants, **(part.target.target_keys or {})}
        rows = {}
        for column in self.round.columns:
            if column in cells and task.allowed(column):
                rows[column] = cells[column]
            else:
                value = constants[column] if column in constants else self._constant(task, column)
                rows[column] = np.full(len(step), value, object)
        rows |= {"output_type": np.full(len(step), kind, object), ID: _picked(ids, number)}
        return pd.DataFrame(rows, dtype=object).assign(value=cube[(*places, step, number)])

    def _kept(self, part: _Part, dim: str, labels: Mapping[str, Value]) -> list[str]:
        """Our labels that a task takes. One without the column takes the whole."""
        ours = contents.labels(part.prediction.any, dim)
        if allowed := part.task.allowed(self.columns.get(dim)):
            return [label for label in ours if labels.get(label) in allowed]
        if dim == "scenario_id" and len(ours) > 1:
            raise self.hub.error(
                f"the hub has no column scenario_id, and this run has {listing(ours)}. Choose one "
                "with --scenario, or name the hub's column with --rename scenario_id=COLUMN."
            )
        return ours if dim == "scenario_id" else [label for label in ours if label == TOTAL]

    def _constant(self, task: Task, column: str) -> Value | None:
        """The value of a column that is none of ours."""
        allowed = {str(value): value for value in task.allowed(column)}
        if column in self.rename and self.rename[column] in allowed:
            return allowed[self.rename[column]]
        if len(allowed) > 1:
            raise self.hub.error(
                f'the hub has a column "{column}", of {listing(allowed, 6)}. Give its value with '
                f"--rename {column}=VALUE, or say which of ours it is, as in "
                f"--rename location={column}."
            )
        return next(iter(allowed.values()), None)

    def _note_empty(self, part: _Part, empty: list[str], places: list[str]) -> None:
        said = f'"{part.target.name}" has no forecast for {listing(empty, 6)}'
        said += f" ({len(empty)} of {len(places)} locations), which round {self.round.name} lacks."
        if TOTAL in places and TOTAL not in empty:
            said += f' See that "{TOTAL}" is whole without them.'
        self.notes.append(Caveat(said, len(empty) / len(places)))

    def _note_missing_targets(self, parts: list[_Part]) -> None:
        given = {part.target.name for part in parts}
        missing = {
            target.name: None
            for task in self.round.tasks
            for target in task.targets
            if target.name not in given
            and any(output.required for output in task.output_type.values())
            and any(x in task.required(key) for key, x in (target.target_keys or {}).items())
        }
        if missing:
            self.notes.append(
                routine(
                    f"The file has no {listing(missing)}, which the hub requires in a task that "
                    "may be left out whole. To give it, use --rename OURS=HUB'S."
                )
            )


def _labels_in(dim: str, parts: list[_Part]) -> list[str]:
    return list(
        dict.fromkeys(x for part in parts for x in contents.labels(part.prediction.any, dim))
    )


def _picked(values: list, index: np.ndarray) -> np.ndarray:
    return np.array(values, dtype=object)[index]


def _sample_ids(rows: pd.DataFrame, compound: list[str] | None) -> np.ndarray:
    """Each compound task has ids of its own, in a block that follows the same order of runs."""
    numbers = rows[ID].to_numpy(int)
    if not (columns := [name for name in compound or () if name in rows]):
        return numbers
    blocks = rows.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()
    return blocks * numbers.max() + numbers
