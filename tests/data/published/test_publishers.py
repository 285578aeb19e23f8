"""The publishers' files, against totals taken from them with the csv module alone."""

import csv
import datetime

import numpy as np
import pytest

from quaranta import data
from quaranta._errors import QuarantaError

NATION, REGIONS, PROVINCES = (
    f"dpc-covid19-ita-{level}.csv" for level in ("andamento-nazionale", "regioni", "province")
)


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def last_total(path, column, keep=lambda row: True):
    table = rows(path)
    last = max(row["data"][:10] for row in table)
    return sum(int(row[column]) for row in table if row["data"][:10] == last and keep(row))


@pytest.mark.parametrize("layout", ["dpc-march-2020", "dpc", "dpc-2021"])
def test_every_layout_reads_by_english_names(published, observe, layout):
    path = published / "italy" / layout / NATION
    for name, column in {"cases": "totale_casi", "deaths": "deceduti"}.items():
        observed = observe(path, column=name)
        assert observed.days[0] == 0
        assert np.nansum(observed.values) == last_total(path, column)
    last = {
        name: observe(path, column=name, state=True).values[-1]
        for name in ("hospitalised", "home_isolation", "active")
    }
    assert last["hospitalised"] == last_total(path, "totale_ospedalizzati")
    assert last["hospitalised"] + last["home_isolation"] == last["active"]
    with pytest.raises(QuarantaError, match="people in a state"):
        observe(path, column="intensive_care")


def test_national_totals_fall(published, observe):
    path = published / "italy/dpc" / NATION
    assert "falls on 2020-06-24 (-31)" in observe(path, column="deaths").notes[0]
    assert "falls on 2020-06-19 (-148)" in observe(path, column="cases").notes[0]
    assert observe(path, column="cases", falls="keep").values.min() == -148


@pytest.mark.parametrize("layout", ["dpc-march-2020", "dpc"])
def test_trento_and_bolzano_stay_apart_whatever_their_codes(published, observe, italy, layout):
    path = published / "italy" / layout / REGIONS
    apart, together = (observe(path, italy, by=by, column="deaths") for by in (None, "region"))
    assert (apart.level, len(apart.units), len(together.units)) == ("nuts2", 21, 20)
    own = [
        last_total(path, "deceduti", lambda row, n=n: row["denominazione_regione"] == n)
        for n in ("P.A. Trento", "P.A. Bolzano")
    ]
    assert apart.totals[-1, apart.units.index("P.A. Trento")] == own[0]
    assert together.totals[-1, together.units.index("Trentino-Alto Adige")] == sum(own)
    assert np.nansum(apart.values) == last_total(path, "deceduti")


@pytest.mark.parametrize("layout", ["dpc-march-2020", "dpc"])
def test_unassigned_cases_are_counted_aloud(published, observe, italy, layout):
    path = published / "italy" / layout / PROVINCES
    everyone = last_total(path, "totale_casi")
    assigned = last_total(path, "totale_casi", lambda row: int(row["codice_provincia"]) < 879)
    observed = observe(path, italy, column="cases")
    assert (observed.level, np.nansum(observed.values)) == ("province", assigned)
    assert f"{everyone - assigned:,} cases" in observed.notes[0]
    assert len(observed.notes) <= 6
    for by in ("nuts2", "region", "total"):
        assert np.nansum(observe(path, italy, by=by, column="cases").values) == everyone


def test_napoli_is_not_a_gap_and_padded_codes_match_bare_ones(published, observe, regions):
    path = published / "italy/dpc" / PROVINCES
    expected = last_total(path, "totale_casi", lambda row: row["sigla_provincia"] == "NA")
    for label in ("NA", "63"):
        napoli = regions(f"region,population\n{label},1\n")
        assert (
            observe(path, napoli, column="cases", where={"sigla_provincia": "NA"}).totals[-1]
            == expected
        )


def test_provinces_have_no_deaths(published, observe):
    with pytest.raises(QuarantaError, match='no column "deaths"'):
        observe(published / "italy/dpc" / PROVINCES, column="deaths")


def test_provincial_cases_on_one_day(published, italy):
    path = published / "italy/dpc" / PROVINCES
    options = data.ValueOptions(file=PROVINCES, column="cases", on=datetime.date(2020, 6, 24))
    day = {
        int(row["codice_provincia"]): int(row["totale_casi"])
        for row in rows(path)
        if row["data"][:10] == "2020-06-24"
    }
    values = data.one_day_values(
        data.read_series_or_values(path, options), options, italy, ()
    ).values
    assert all(values[italy.regions.find(code)] == n for code, n in day.items() if code < 879)


def test_the_population_file_has_all_of_lombardia(published, regions, observe):
    path = published / "italy/dpc/popolazione-istat-regione-range.csv"
    geography = regions(path, bands=["0-19", "20-69", "70+"])
    assert geography.population.shape == (21, 3)
    assert geography.population.sum() == sum(int(row["totale_generale"]) for row in rows(path))
    assert geography.population[geography.regions.find("Lombardia")].sum() > 10_000_000
    for name in (REGIONS, PROVINCES):
        cases = observe(published / "italy/dpc" / name, geography, column="cases")
        assert np.nansum(cases.values) == last_total(
            published / "italy/dpc" / NATION, "totale_casi"
        )


def test_commuting_joins_the_built_in_provinces(published):
    names = ["builtin/italy-provinces.csv", "italy/commuting/provinces.csv"]
    geography = data.read_regions(
        [(data.locate(name, None, published), data.RegionOptions(file=name)) for name in names]
    )
    assert geography.population.sum() == 60_359_546  # ISTAT, 1 January 2019
    travel = data.read_travel(
        published / "italy/commuting/flows.csv", data.TravelOptions(file="flows"), geography.regions
    )
    mobile = geography.population[:, 0] * geography.columns["mobile_fraction"]
    np.testing.assert_allclose(np.bincount(travel.origin, travel.flow[0]), mobile, atol=0.5)


def test_prem_matrices_regroup_and_are_not_reciprocal_either_way(published):
    folder = published / "contacts/italy-prem-2021"
    people = np.add.reduceat(
        [int(row["value"]) for row in rows(folder / "age_distribution.csv")], range(0, 80, 5)
    )

    def read(setting, groups):
        options = data.ContactOptions(file=setting, rows="exposed", bands=5)
        path = folder / f"contacts_matrix_{setting}.csv"
        return data.read_contacts(
            path, options, groups, [], ages=folder / "age_distribution.csv"
        ).matrix

    full = np.loadtxt(folder / "contacts_matrix_all.csv", delimiter=",")
    assert [data.imbalance(matrix, people) for matrix in (full, full.T)] == pytest.approx(
        [0.19, 0.19], abs=0.005
    )
    bands = ["0-19", "20-69", "70+"]
    np.testing.assert_allclose(
        sum(read(s, bands) for s in ("home", "school", "work", "community")), read("all", bands)
    )
    totals = np.add.reduceat(
        np.add.reduceat(full * people[:, None], [0, 4, 14]), [0, 4, 14], axis=1
    )
    np.testing.assert_allclose(
        read("all", bands) * np.add.reduceat(people, [0, 4, 14])[:, None], totals
    )


def test_jhu_needs_no_mapping(published, observe, italy, regions):
    name = "jhu/time_series_covid19_deaths_global.csv"
    path, table = published / name, rows(published / name)

    def total(country):
        return sum(int(row["3/7/21"]) for row in table if row["Country/Region"] == country)

    national = observe(path, italy, where={"country": "Italy"})
    assert (national.level, national.days[0], np.nansum(national.values)) == (
        None,
        -33,
        total("Italy"),
    )
    countries = regions('country,population\nFrance,1\n"Korea, South",1\n')
    both = observe(path, countries, where={"Country/Region": ["France", "Korea, South"]})
    assert both.totals[-1].ravel().tolist() == [total("France"), total("Korea, South")]
    assert observe(path).totals[-1] == sum(int(row["3/7/21"]) for row in table)
    with pytest.raises(QuarantaError, match='holds "deaths"'):
        observe(path, file=name, column="cases")


def test_every_table_can_be_described(published):
    for path in published.rglob("*.csv"):
        description = data.describe_file(path)
        assert description.problems == (), path
        assert description.kind != "table", path
        assert description.rows == len(rows(path)) + (description.kind == "matrix")
