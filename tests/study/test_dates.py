"""A date means one day, however it is spelt or whatever library made it."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quaranta
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.parser import parse
from quaranta.study.syntax.dates import as_date
from tests.analysis import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

SPELLINGS = ["2020/03/21", "2020.3.21", "21 Mar 2020", "21st March 2020", "March 21, 2020"]
SPELLINGS += ["21-Mar-2020", "21 marzo 2020"]
NANOSECONDS = np.datetime64("2020-03-21", "ns")
VALUES = [
    np.datetime64("2020-03-21"),
    NANOSECONDS,
    np.array(NANOSECONDS),
    xr.DataArray(NANOSECONDS),
]
VALUES += [pd.Timestamp("2020-03-21 23:00", tz="America/Lima"), pd.Period("2020-03-21")]
VALUES += [np.timedelta64(20, "D").astype("m8[ns]"), pd.Timedelta(days=20), xr.DataArray(20)]


def study(**sections):
    return sir.study(outcomes={"started": "start_day(measure)"}, **sections)


def started(given, **options):
    return quaranta.run(given, keep="outcomes", **options)["summary"].item()


@pytest.mark.parametrize("text", SPELLINGS)
def test_a_spelling_that_can_mean_one_day_only(text):
    assert as_date(text) == datetime.date(2020, 3, 21)
    assert evaluate(parse(f"min({text} + 1, 99)", datetime.date(2020, 3, 1)), None) == 21
    measure = {"scale": {"contacts": {"by_day": {0: 1, text: 0.5}}}, "start": text}
    assert started(study(interventions={"measure": measure})) == 20


@pytest.mark.parametrize(("text", "value"), [("1 and 2020", 1), ("20-lag-2000", -1987)])
def test_arithmetic_is_not_taken_for_a_date(text, value):
    assert evaluate(parse(text), lambda _: 7.0) == value


@pytest.mark.parametrize("text", ["31 Feb 2020", "2020/13/01", "03/04/2020"])
def test_what_is_no_one_day_is_refused(text):
    with pytest.raises(quaranta.QuarantaError, match="2020-03-09"):
        quaranta.load(study(parameters={"begin": text}))


@pytest.mark.parametrize("value", VALUES, ids=repr)
def test_a_value_from_numpy_pandas_or_xarray(value):
    assert started(study(), parameters={"begin": value}) == 20
    assert started(study(parameters={"begin": value})) == 20
    for choices in (value, [value], {"from": value, "to": 21, "count": 2}):
        assert quaranta.sweep(study(), vary={"begin": choices})["summary"].values.flat[0] == 20


def test_a_result_s_own_dates():
    dates = quaranta.run(study(), keep="outcomes")["date"]
    assert started(study(), parameters={"begin": dates[20]}) == 20
    for some in (
        dates[20:22],
        dates.values[20:22],
        dates.to_index()[20:22],
        dates.to_series()[20:22],
    ):
        swept = quaranta.sweep(study(), vary={"begin": some})
        assert swept["summary"].values.ravel().tolist() == [20, 21]


def test_a_missing_date_is_refused():
    with pytest.raises(quaranta.QuarantaError, match='"begin" is given'):
        started(study(), parameters={"begin": np.datetime64("NaT")})
