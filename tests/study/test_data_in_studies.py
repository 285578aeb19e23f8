"""Each kind of file reaches the study with the right numbers."""

import json

import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta.study.load import load_resolved

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

REGIONS = pd.DataFrame({"region": ["A", "B"], "population": [600, 400]})
PREM = "contacts/italy-prem-2021"


def test_closing_schools_in_prems_matrices(sir, published):
    files = {path.stem.rpartition("_")[2]: path for path in (published / PREM).glob("*.csv")}
    settings = {name: files[name] for name in ("home", "school", "work", "community")}
    bands = [f"{age}-{age + 4}" for age in range(0, 75, 5)] + ["75+"]
    contacts = {x: {"file": path, "rows": "exposed", "bands": 5} for x, path in settings.items()}
    study = sir(
        {"beta": 0.02},
        population={"groups": dict.fromkeys(bands, 1000), "contacts": {"settings": contacts}},
        interventions={"schools": {"scale": {"contacts": {"school": 0}}}},
    )
    matrices = {name: np.loadtxt(path, delimiter=",") for name, path in settings.items()}
    everywhere = sum(matrices.values())
    found = quaranta.check(study)
    assert found["r0"] == pytest.approx(0.2 * max(abs(np.linalg.eigvals(everywhere))))
    closed = max(abs(np.linalg.eigvals(everywhere - matrices["school"])))
    assert found["control_numbers"]["schools"] == pytest.approx(0.2 * closed)


def test_prems_matrices_regrouped_to_the_built_in_ages(sir, published):
    school = next((published / PREM).glob("*school.csv"))
    keys = {"file": school, "rows": "exposed", "bands": 5, "ages": f"{PREM}/age_distribution.csv"}
    regions = {"file": "builtin/italy-provinces-ages.csv", "bands": {"young": "0-19", "old": "20+"}}
    study = load_resolved(sir(population={"regions": regions, "contacts": keys}), data=published)
    people = pd.read_csv(published / keys["ages"]).iloc[:20, 1].to_numpy().reshape(4, 5).sum(axis=1)
    with_the_young = np.loadtxt(school, delimiter=",")[:4, :4].sum(axis=1)
    assert study.contacts.matrices[0, 0, 0] == pytest.approx(people @ with_the_young / people.sum())


@pytest.mark.parametrize("country", ["Germany", "Canada", "Korea, South"])
def test_jhu_for_any_country(sir, published, country):
    path = published / "jhu" / "time_series_covid19_deaths_global.csv"
    cases = {"file": path, "where": {"country": country}, "matches": "infections"}
    found = quaranta.check(sir(observations={"cases": cases}))["observations"]["cases"]
    table = pd.read_csv(path)
    assert found["total"] == table[table["Country/Region"] == country].iloc[:, -1].sum()
    assert (found["kind"], found["first_day"]) == ("running totals", -33)


def test_a_study_without_its_data_names_the_command():
    with pytest.raises(quaranta.QuarantaError, match="Run `quaranta data get italy`"):
        load_resolved("italy-provinces-2020")


def test_three_sheets_of_one_workbook(sir, tmp_path):
    path = tmp_path / "all.xlsx"
    cases = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=2), "A": [1, 2], "B": [3, 5]})
    travel = pd.DataFrame({"from": ["A"], "to": ["B"], "flow": [30]})
    with pd.ExcelWriter(path) as book:
        for name, table in (("Towns", REGIONS), ("Travel", travel), ("Cases", cases)):
            table.to_excel(book, sheet_name=name, index=False, startrow=2)
    study = load_resolved(
        sir(
            population={"regions": path, "mobility": {"file": path, "sheet": "travel"}},
            observations={"cases": {"file": path, "sheet": 3, "matches": "infections"}},
        )
    )
    assert study.mobility.shares.tolist() == [[0.05]]
    assert study.observations["cases"].data.values[:, :, 0].tolist() == [[1, 3], [2, 5]]


def test_dated_travel_brings_the_outbreak_on_its_day(sir):
    travel = pd.DataFrame({"date": ["2020-02-01", "2020-03-15"], "flow": [0, 40]})
    mobility = {"file": travel.assign(origin="B", destination="A"), "mixing": "direct"}
    study = sir(
        population={"regions": REGIONS, "mobility": mobility},
        initial={"people": {"I": 1}, "regions": "A"},
    )
    infected = quaranta.run(study)["I"].sel(region="B").squeeze()
    assert infected.sel(day=20) == 0 < infected.sel(day=21)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ({"date": ["2020-03-02", "2020-03-09"]}, {}),
        ({"day": [7, 14]}, {}),
        ({"date": ["2020-03-02", "2020-03-09"]}, {"week": "starts"}),
        ({"date": ["2020-03-08", "2020-03-15"]}, {"week": "ends"}),
        ({"week": ["2020-W10", "2020-W11"]}, {}),
    ],
)
def test_a_dated_factor_holds_from_its_day_in_its_region(sir, table, keys):
    factor = {"file": pd.DataFrame(table).assign(region="A", remaining=[0, 0.5]), **keys}
    study = sir(
        {"beta": 0},
        population={"regions": REGIONS},
        initial={"people": {"I": 100}},
        interventions={"m": {"scale": {"gamma": factor}}},
    )
    left = quaranta.run(study)["I"].sel(day=20).squeeze()
    np.testing.assert_allclose(left, [60 * np.exp(-0.7 - 0.3), 40 * np.exp(-2)], rtol=1e-5)


def test_topojson_outlines_reach_the_result(sir, tmp_path):
    arcs = [[[x, 40], [x + 1, 40], [x + 1, 41], [x, 40]] for x in (10, 20)]
    shapes = [
        {"type": "Polygon", "arcs": [[i]], "properties": {"NAME": name}}
        for i, name in enumerate("ba")
    ]
    objects = {"towns": {"type": "GeometryCollection", "geometries": shapes}}
    path = tmp_path / "towns.topojson"
    path.write_text(json.dumps({"type": "Topology", "arcs": arcs, "objects": objects}))
    result = quaranta.run(sir(population={"regions": REGIONS, "outlines": path}))
    west = {
        one["properties"]["region"]: np.reshape(one["geometry"]["coordinates"], (-1, 2))[:, 0].min()
        for one in json.loads(result.attrs["outlines"])["features"]
    }
    assert west == {"A": 20, "B": 10}


def test_remarks_beside_a_contact_matrix(from_files):
    study = from_files(
        "population: {groups: {a: 50, b: 50}, contacts: {file: c.csv, rows: exposed}}",
        {"c.csv": "group,a,b,remarks\na,3,1,from a survey\nb,1,2,\n"},
    )
    assert study.contacts.matrices.tolist() == [[[3, 1], [1, 2]]]


@pytest.mark.parametrize(
    ("cell", "unit"),
    [
        (60, "percent"),
        ("60%", "percent"),
        (-0.4, "change"),
        (-40, "percent change"),
        ("-40%", "percent change"),
    ],
)
def test_the_units_of_a_factor(sir, cell, unit):
    factor = {"file": pd.DataFrame({"day": [0], "value": [cell]}), "unit": unit}
    study = sir({"beta": 0}, interventions={"m": {"scale": {"gamma": factor}}})
    assert quaranta.run(study)["I"].sel(day=10).item() == pytest.approx(np.exp(-0.6), rel=1e-4)


def test_a_months_factor_holds_from_its_first_day(sir):
    factor = {"file": pd.DataFrame({"month": ["2020-03", "2020-04"], "remaining": [0, 1]})}
    study = sir({"beta": 0}, interventions={"m": {"scale": {"gamma": factor}}})
    assert quaranta.run(study)["I"].sel(day=40).item() == pytest.approx(np.exp(-0.9), rel=1e-4)
