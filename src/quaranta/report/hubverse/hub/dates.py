"""Which days a hub's horizons mean, and which round a forecast belongs to.

Horizon h ends on the round's date + offset + h steps. tasks.json has no key for the offset.
"""

import csv
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

from quaranta._errors import QuarantaError, listing, routine
from quaranta.report.hubverse.hub.config import Hub, Round, as_date
from quaranta.report.hubverse.hub.schema import Task, Value
from quaranta.report.hubverse.request import Request

_SUNDAY = 6
_MOST_STEPS = 6  # between a round's date and its horizon 0
_MOST_MODELS = 5
_ASK = (
    "Look it up in the hub's README, and give --horizon-zero DAYS: the days from the round's date "
    "to the last day of horizon 0."
)


class Calendar:
    """A hub's dates. Whatever had to be inferred is added to `notes`."""

    def __init__(self, hub: Hub, request: Request, notes: list[str]) -> None:
        self.hub, self.request, self.notes = hub, request, notes
        self._offsets: dict[tuple[int, int, int], int] = {}

    def ends(self, round_: Round, task: Task, step: int) -> dict[int, date]:
        """The last day of each horizon. A hub that lists only dates has them numbered here."""
        zero = self._zero(round_, task, step)
        if horizons := self._horizons(task):
            return {h: zero + timedelta(h * step) for h in horizons}
        days = ((end - zero).days for end in self.listed_ends(task))
        return {x // step: zero + timedelta(x) for x in days if x >= 0 and x % step == 0}

    def listed_ends(self, task: Task) -> list[date]:
        return _dates(task.allowed(self.hub.columns.get("target_end_date")))

    def weekly_tasks(self, round_: Round) -> list[Task]:
        return [
            task
            for task in round_.tasks
            if any(target.step == 7 for target in task.targets)
            and (self._horizons(task) or self.listed_ends(task))
        ]

    def data_end(self, round_: Round) -> date:
        """The end of the last week that a round's forecasts can know.

        That is horizon 0, unless the hub asks for it and the deadline comes before it is over.
        """
        if not (tasks := self.weekly_tasks(round_)):
            raise self.hub.error(f'round "{round_.name}" has no weekly target, as a forecast has.')
        zero, deadline = self._zero(round_, tasks[0], 7), _due(round_, "end")
        over = ((deadline - zero).days - 1) // 7 if deadline else 0
        unasked = min(self._horizons(tasks[0]), default=0) - 1
        return zero + timedelta(7 * min(0, max(over, unasked)))

    def chosen_rounds(self) -> list[Round]:
        wanted = self.request.round
        if rounds := [x for x in self.hub.rounds if wanted in (None, x.name)]:
            return rounds
        raise self.hub.error(f'the hub has no round "{wanted}". {self._choices()}')

    def round_of_run(self) -> Round:
        rounds, day = self.chosen_rounds(), self.request.origin
        found = [x for x in rounds if day is None or x.date in (day, None)]
        if not found:
            raise self.hub.error(f"no round is dated {day}. {self._choices()}")
        if len(found) > 1:
            raise self.hub.error(f"choose a round with --round or --origin. {self._choices()}")
        if not (found[0].date or day):
            raise self.hub.error(
                f'round "{found[0].name}" has no date. Give --origin, the date that its horizons '
                "count from."
            )
        return replace(found[0], date=found[0].date or day)

    def round_of_forecast(self, origin: date) -> Round | None:
        """The round whose data end on this origin, unless the user has named one."""
        rounds = self.chosen_rounds()
        if len(rounds) == 1 and (self.request.round or not rounds[0].date):
            return replace(rounds[0], date=rounds[0].date or origin)
        near = [x for x in rounds if x.date and abs((x.date - origin).days) <= 14 * _MOST_STEPS]
        found = [x for x in near if self.weekly_tasks(x) and self.data_end(x) == origin]
        if len(found) > 1:
            names = listing(x.name for x in found)
            raise self.hub.error(f"a forecast from {origin} suits {names}. Choose with --round.")
        return found[0] if found else None

    def weeks_needed(self, origin: date | None) -> int:
        """From a forecast's origin to its round's last horizon. By default, of the last round."""
        if origin is None:
            round_ = self.chosen_rounds()[-1]
            if not round_.date:
                tasks = self.weekly_tasks(round_)
                return max((h for task in tasks for h in self._horizons(task)), default=1)
        elif not (found := self.round_of_forecast(origin)):
            raise self.no_round(origin)
        else:
            round_ = found
        data_end = self.data_end(round_)
        start = origin or data_end
        if (start - data_end).days % 7:
            raise self.no_round(start)
        ends = (
            x for task in self.weekly_tasks(round_) for x in self.ends(round_, task, 7).values()
        )
        return max(1, (max(ends, default=start) - start).days // 7)

    def no_round(self, origin: date) -> QuarantaError:
        """The error for an origin that suits no round, naming the nearest that does."""
        if not (dated := [x for x in self.chosen_rounds() if x.date]):
            return self.hub.error(f"choose a round with --round. {self._choices()}")
        near = sorted(dated, key=lambda x: abs(((x.date or origin) - origin).days))[:_MOST_STEPS]
        ends = {self.data_end(x): x for x in near if self.weekly_tasks(x) or x is near[0]}
        end = min(ends, key=lambda x: (x > origin, abs(x - origin)))
        nearest = f'Round "{ends[end].name}" takes a forecast from {end}'
        if end.weekday() != origin.weekday():
            return self.hub.error(
                f"the hub's weeks end on {end:%A}s, but those from {origin} end on {origin:%A}s. "
                f"{nearest}: forecast again with --origin {end}."
            )
        return self.hub.error(
            f"no round takes a forecast from {origin}. {nearest}. Update your copy of the hub, or "
            "choose another --origin, or name a round with --round."
        )

    def _choices(self) -> str:
        names = list(dict.fromkeys(x.name for x in self.hub.rounds))
        span = f'Its rounds run from "{names[0]}" to "{names[-1]}".'
        return span if len(names) > 6 else f"It has {listing(names)}."

    def _horizons(self, task: Task) -> list[int]:
        values = task.allowed(self.hub.columns.get("horizon"))
        if not all(re.fullmatch(r"-?\d{1,5}(\.0)?", str(x)) for x in values):
            raise self.hub.error(f"its horizons, {listing(values, 3)}, are not whole numbers.")
        return sorted(int(float(x)) for x in values)

    def _zero(self, round_: Round, task: Task, step: int) -> date:
        assert round_.date
        key = id(task), step, round_.date.toordinal() % step
        if key not in self._offsets:
            self._offsets[key] = self._offset(round_, round_.date, task, step)
        zero = round_.date + timedelta(self._offsets[key])
        if step == 7 and self.request.weekday not in (None, zero.weekday()):
            raise self.hub.error(f"the hub's weeks end on {zero:%A}s. Leave out --week-ends.")
        return zero

    def _offset(self, round_: Round, day: date, task: Task, step: int) -> int:
        ends, horizons = self.listed_ends(task), self._horizons(task)
        if (given := self.request.horizon_zero) is not None:
            if ends and all(((end - day).days - given) % step for end in ends):
                raise self.hub.error(
                    f"with --horizon-zero {given}, weeks would end on "
                    f"{day + timedelta(given):%A}s, but the hub's end on {ends[0]:%A}s."
                )
            return given
        if not horizons:
            return -((day - ends[0]).days % step) if ends else 0
        if not ends:
            return self._offset_without_ends(round_, day, horizons, step)
        siblings = _dates(task.allowed(round_.date_column)) or [day]
        siblings = [x for x in siblings if (x - day).days % step == 0]
        # The end dates that there would be with no offset, and those that there are, in days.
        plain = {(x - day).days + h * step for x in siblings for h in horizons}
        listed = {(end - day).days for end in ends}
        phases = {x % step for x in listed}
        reach = range(-_MOST_STEPS * step, _MOST_STEPS * step)
        complete = [x for x in reach if {p + x for p in plain} <= listed]
        if complete and len(plain) == len(listed):
            return complete[0]
        if 0 in complete or (0 in phases and not complete):
            return 0  # hubverse's own formula
        if len(complete) == 1 and 0 not in phases:
            return complete[0]
        if (submitted := self._offset_of_submissions(round_, step)) is not None:
            return submitted
        # Lists that are cut short: two signs must agree on which week is horizon 0.
        by_list, opening = (ends[0] - siblings[0]).days, _due(round_, "start")
        if not complete and opening and 0 < (opening - day).days - by_list <= step:
            self.notes.append(
                routine(
                    f"Horizon 0 is taken to end {-by_list} days before the round's date: it is the "
                    "last week that is over when submissions open, and the hub's list of dates "
                    "begins with it. If the hub's README says otherwise, give --horizon-zero."
                )
            )
            return by_list
        raise self.hub.error(
            f"this does not settle which of its end dates is horizon 0 of round {day}. {_ASK}"
        )

    def _offset_without_ends(self, round_: Round, day: date, horizons: list[int], step: int) -> int:
        if step == 1:
            return 0
        weeks = season(round_)
        if len(weeks) == len(horizons) and abs(x := (weeks[0] - day).days - 7 * horizons[0]) < 7:
            return x  # The weeks on which a peak may fall are those of the horizons.
        if self.request.weekday is not None:
            return -((day.weekday() - self.request.weekday) % 7)
        if day.weekday() == _SUNDAY:
            raise self.hub.error(
                f"round {day} is a Sunday, which begins the week at some hubs and ends it at "
                "others, and no end dates are listed. Look it up in the hub's README, and give "
                "--week-ends saturday or --week-ends sunday."
            )
        self.notes.append(
            routine(
                f"The hub lists no end dates, so horizon h ends 7 × h days after the round's date, "
                f"on a {day:%A}. If its README says otherwise, give --week-ends or --horizon-zero."
            )
        )
        return 0

    def _offset_of_submissions(self, round_: Round, step: int) -> int | None:
        """What the latest files of the hub's models show, if they agree."""
        columns = self.hub.columns
        names = round_.date_column, columns["horizon"], columns["target_end_date"]
        folders = sorted((self.hub.root / self.hub.output_folder).glob("*-*"))
        others = (x.glob("*.csv") for x in folders if x.name != self.request.model)
        latest = filter(None, (max(files, default=None) for files in others))
        found = set()
        for path in sorted(latest, key=lambda x: x.name)[-_MOST_MODELS:]:
            try:
                with path.open(encoding="utf-8-sig", newline="") as file:
                    day, horizon, end = map(next(csv.DictReader(file)).__getitem__, names)
                days = (date.fromisoformat(end) - date.fromisoformat(day)).days
                found.add(days - int(horizon) * step)
            except (OSError, ValueError, KeyError, TypeError, StopIteration, csv.Error):
                continue
        return found.pop() if len(found) == 1 else None


def week_named(label: Value) -> date | None:
    """The last day of a week that is named by that date, or as the CDC does: EW202533."""
    if not (found := re.fullmatch(r"EW([12]\d{3})(\d\d)", str(label))):
        return as_date(label)
    fourth = date(int(found[1]), 1, 4)  # always in week 1, which runs from Sunday to Saturday
    return fourth + timedelta((5 - fourth.weekday()) % 7 + 7 * (int(found[2]) - 1))


def season(round_: Round) -> list[date]:
    """The weeks that a round offers for the time of a peak, if it has such a target."""
    outputs = (output for task in round_.tasks for output in task.output_type.values())
    return sorted({week for x in outputs for week in map(week_named, x.ids.allowed) if week})


def _dates(values: Iterable[Value]) -> list[date]:
    return sorted(filter(None, map(as_date, values)))


def _due(round_: Round, side: str) -> date | None:
    when = getattr(round_.due, side, None)
    return round_.date + timedelta(when) if round_.date and isinstance(when, int) else as_date(when)
