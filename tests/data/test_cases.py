"""Made-up studies, each in a situation that has misled users of other tools.

The fitted ones were simulated with R0 1.5, `rho` 0.3 and `seed0` 50, or 5 in the smallest.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta._errors import is_routine
from quaranta.study.load import load_resolved

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

CASES = Path(__file__).parent / "cases"


def case(name, **keys):
    """The study, with these keys added to its observations."""
    study = quaranta.load(CASES / (f"{name}.yaml" if "/" in name else f"{name}/study.yaml"))
    if not keys:
        return study
    observations = study.to_dict()["observations"]
    return study.replace(observations={x: y | keys for x, y in observations.items()})


def mended(name, old, new):
    """The study, with the text that a message asks for."""
    path = CASES / f"{name}.yaml"
    return quaranta.load(path.read_text().replace(old, new), data=path.parent)


def observed(study):
    return next(iter(load_resolved(study).observations.values())).data


def outcome(study, name):
    return quaranta.run(study)["summary"].sel(outcome=name).item()


def assert_recovers(study, **truth):
    result = quaranta.fit(study)
    for name, value in truth.items():
        found = result.sel(parameter=name)
        assert found["estimate.low"] < value < found["estimate.high"], name


@pytest.mark.parametrize(
    ("name", "people"),
    [
        ("sentinel-minus-99", 3445),
        ("sentinel-minus-99/hhs", 3445),
        ("year-to-date-reset", 171_155),
        ("total-from-earlier-wave/early", 229_808 - 80_000),
        ("total-from-earlier-wave/weekly", 248_202 - 80_007),
        ("monthly-counts", 167_813),
        ("monthly-counts/advice", 167_813),
        ("mmwr-weeks", 169_467),
        ("age-total-00plus", 169_467),
    ],
)
def test_counts_and_estimates(name, people):
    study = case(name)
    assert np.nansum(observed(study).values) == people
    seeds = {"seed0": 5 if people < 5000 else 50}
    assert_recovers(study, R0=1.5, rho=0.3, **({} if "early" in name else seeds))  # seeded earlier


@pytest.mark.parametrize("name", ["weekend-batch", "weekend-batch/zeros"])
def test_weekend_batches(name):
    assert "`period: since last`" in observed(case(name)).notes[0]
    assert_recovers(case(name, period="since last"), R0=1.5, rho=0.3, seed0=50)


@pytest.fixture(scope="module")
def layouts():
    """One epidemic's reports, from Sunday 6 October 2024, in each way and with its keys."""
    truth = case("weekend-batch").replace(set={"R0": 1.5, "rho": 0.3})
    onsets = quaranta.run(truth)["modelled.cases"].values.ravel()[1:176]
    days = pd.date_range("2024-10-06", periods=175, name="date")
    daily = pd.Series(np.random.default_rng(3).poisson(onsets), days, name="cases")
    totals, weekly = daily.cumsum(), daily.resample("W-SAT").sum()
    weeks = [f"2024-W{n}" for n in range(41, 53)] + [f"2025-W{n}" for n in range(1, 14)]
    months = daily["2024-11":"2025-02"]
    young = daily // 3
    ages = pd.concat({"0-19": young, "20+": daily - young, "00+": daily}, names=["age"])
    return {
        "daily": (daily, {}),
        "weekly": (weekly, {"week": "ends"}),
        "MMWR weeks": (weekly.set_axis(pd.Index(weeks, name="week")), {"calendar": "mmwr"}),
        "months": (months.groupby(months.index.strftime("%Y-%m").rename("month")).sum(), {}),
        "totals": (totals + 80_000, {"cumulative": True}),
        "totals by year": (daily.groupby(days.year).cumsum(), {"cumulative": True}),
        "working days": (totals[days.day_of_week < 5].diff().dropna(), {"period": "since last"}),
        "rolling means": (
            daily.rolling(7).mean().dropna(),
            {"period": {"rolling": 7, "mean": True}},
        ),
        "codes": (daily.mask(days.day == 9, -99), {}),
        "ages": (ages, {}),
        "line list": (pd.Series("f", days.repeat(daily), name="sex"), {}),
    }


def test_one_epidemic_gives_one_estimate_however_it_is_written(layouts):
    study = case("weekend-batch")
    fit = study.to_dict()["fit"] | {"search": "local"}
    for name, (counts, keys) in layouts.items():
        cases = {"file": counts.to_frame(), "matches": "rho * onsets", **keys}
        result = quaranta.fit(study.replace(observations={"cases": cases}, fit=fit))
        found = result["estimate"].sel(parameter=["R0", "rho"])
        np.testing.assert_allclose(found, [1.5, 0.3], rtol=0.015, err_msg=name)


def test_rolling_sums():
    with pytest.raises(quaranta.QuarantaError, match=r"`period: {rolling: 7}`"):
        case("rolling-7-day")
    data = observed(mended("rolling-7-day/study", "period: week", "period: {rolling: 7}"))
    assert (data.days[:2].tolist(), data.since.ravel()[:2].tolist()) == ([7, 8], [0, 1])
    assert all(map(is_routine, data.notes))


def test_months_dated_by_their_first_day():
    with pytest.raises(quaranta.QuarantaError, match="`period: month`"):
        case("monthly-counts/first")
    dated = observed(mended("monthly-counts/first", "cumulative: false", "period: month"))
    labelled = observed(case("monthly-counts"))
    np.testing.assert_equal((dated.days, dated.since), (labelled.days, labelled.since))


@pytest.mark.parametrize("name", ["study", "ecdc", "six", "two", "y2026"])
def test_mmwr_weeks(name):
    data = observed(case(f"mmwr-weeks/{name}"))
    assert data.days[data.values.ravel() == 6457] == 98  # 10 January 2026


def test_unfinished_last_days():
    assert "falls short at its end" in observed(case("right-truncation")).notes[0]
    data = observed(case("right-truncation", complete={"mean": 4, "sd": 2.83}))
    final = (data.values / data.complete).ravel()
    growth = np.polyfit(data.days[30:60], np.log(final[30:60]), 1)
    assert final[-5:].sum() == pytest.approx(
        np.exp(np.polyval(growth, data.days[-5:])).sum(), rel=0.15
    )
    assert data.notes == ()


def test_a_late_revision_leaves_the_decay_alone():
    estimates = quaranta.fit(case("revision-outside-window"))["estimate"]
    assert estimates.sel(parameter="decay").item() == pytest.approx(0.05, abs=5e-4)


def test_counts_below_five():
    data = observed(case("less-than-5"))
    assert (data.values.ravel()[:3].tolist(), data.highest.ravel()[:3].tolist()) == (
        [0, 0, 6],
        [4, 4, 6],
    )


@pytest.mark.parametrize(("name", "people"), [("line-list", 549), ("age-labels", 180)])
def test_people_are_counted_once(name, people):
    assert observed(case(name)).values.sum() == people


def test_sparse_counts():
    people = pd.read_csv(CASES / "sparse-counts/deaths.csv")["deaths"].sum()
    data = observed(case("sparse-counts"))
    lost = people - np.nansum(data.values)
    assert any(f"drops {lost:.0f} people" in x and "`missing: zero`" in x for x in data.notes)
    assert observed(case("sparse-counts", missing="zero")).values.sum() == people


@pytest.mark.parametrize(
    ("name", "key", "right"),
    [
        ("bands-override-headers", "young", 1580),
        ("bands-override-headers", "adults", 1780),
        ("empty-top-age", "young", 1580),
        ("travel-shares", "peak", 307_000),
        ("google-mobility", "infected", 123_840),
        ("google-mobility/plain", "infected", 123_840),
    ],
)
def test_outcomes(name, key, right):
    assert outcome(case(name), key) == pytest.approx(right, rel=3e-3)


@pytest.mark.parametrize("name", ["study", "long", "labelled"])
def test_socialmixrs_layouts(name):
    assert quaranta.check(case(f"socialmixr-matrix/{name}"))["r0"] == pytest.approx(
        1.59095, abs=1e-5
    )


def test_a_factor_for_one_region_picked_from_many():
    written = {"contacts": {"by_day": {"2020-03-10": 0.5}}}
    study = case("factor-table-where")
    twin = study.replace(interventions={"policy": {"scale": written}})
    np.testing.assert_allclose(quaranta.run(study)["R"], quaranta.run(twin)["R"], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "people"),
    [
        ("count-column-in-list", 2200),
        ("long-file-population", 50_000),
        ("long-file-population/followed", 50_000),
        ("numeric-codes", 3000),
        ("numeric-codes/only-codes", 3000),
    ],
)
def test_populations(name, people):
    assert load_resolved(case(name)).cells.geography.population.sum() == people


def test_a_series_is_read_once_while_its_file_stays_the_same(tmp_path):
    study = load_resolved(case("monthly-counts"))
    options, inputs, path = study.spec.observations["cases"], study.inputs, tmp_path / "cases.csv"
    inputs.beside = tmp_path
    path.write_text("day,n\n1,5\n")
    first = inputs.series(options, study.location)
    assert inputs.series(options, study.location).values is first.values
    assert pickle.loads(pickle.dumps(inputs)).remembered == {}
    path.write_text("day,n\n1,6\n")
    assert inputs.series(options, study.location).values == 6
    assert inputs.used["cases.csv"].path == str(path.resolve())
