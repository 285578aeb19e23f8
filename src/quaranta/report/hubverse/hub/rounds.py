"""The files that a result gives for a hub, each checked against the hub's configuration."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from quaranta._errors import Caveat, listing
from quaranta.report.hubverse import files, of_backtests
from quaranta.report.hubverse.hub import metadata, validation
from quaranta.report.hubverse.hub.config import Hub, Round
from quaranta.report.hubverse.hub.dates import Calendar
from quaranta.report.hubverse.hub.predictions import ForecastPredictor, Predictor, RunPredictor
from quaranta.report.hubverse.hub.submission import Submission
from quaranta.report.hubverse.request import Request


def tables(
    hub: Hub, result: xr.Dataset, request: Request, format: str, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """Each round's table, by its path within the hub."""
    calendar, model = Calendar(hub, request, notes), request.model
    found: dict[str, pd.DataFrame] = {}
    for round_, predictor in _rounds(calendar, result):
        table = Submission(calendar, round_, predictor).table()
        validation.check(hub, round_, table)
        if (form := _format(hub, round_, format)) == "csv":
            validation.check_csv(hub, table)
        name = f"{hub.output_folder}/{model}/{round_.name}-{model}.{form}"
        if name in found:
            raise hub.error(f'round "{round_.name}" takes one forecast. Choose it with --origin.')
        found[name] = table
    return found


def drafts(hub: Hub, result: xr.Dataset, model: str, folder: Path) -> dict[str, str]:
    """The model's metadata by its path, unless the user has written or changed such a file."""
    name = f"model-metadata/{model}.yml"
    places = [
        (root, f"model-metadata/{model}.{x}")
        for root in (hub.root, folder)
        for x in ("yml", "yaml")
    ]
    if not hub.metadata_schema or any(files.is_anothers(root, path) for root, path in places):
        return {}
    return {name: metadata.draft(hub.metadata_schema, result, model)}


def _rounds(calendar: Calendar, result: xr.Dataset) -> Iterator[tuple[Round, Predictor]]:
    request, notes = calendar.request, calendar.notes
    if not of_backtests.is_forecast(result):
        predictor = RunPredictor(result, request, notes)
        yield calendar.round_of_run(), predictor
        return
    origins = of_backtests.chosen_origins(result, request)
    rounds = {origin: calendar.round_of_forecast(origin) for origin in origins}
    left = [origin for origin, round_ in rounds.items() if not round_]
    if len(left) == len(origins):
        raise calendar.no_round(origins[-1])
    if left:
        said = (
            f"The hub has no round for {len(left)} of {len(origins)} origins: {listing(left, 6)}."
        )
        notes.append(Caveat(said, len(left) / len(origins)))
    for origin, round_ in rounds.items():
        if round_:
            yield round_, ForecastPredictor(result, request, notes, origin)


def _format(hub: Hub, round_: Round, wanted: str) -> str:
    """The default, CSV, gives way to what the hub takes."""
    if not round_.formats or wanted in round_.formats:
        return wanted
    if wanted == "csv" and (usable := [x for x in files.FORMATS if x in round_.formats]):
        return usable[0]
    raise hub.error(f"the hub takes {listing(round_.formats)} files, not {wanted}.")
