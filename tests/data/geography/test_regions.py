import pickle

import numpy as np
import pytest

from quaranta import data
from quaranta._errors import QuarantaError, severity_of

AGES = (
    "region,age,population,risk\nA,0-9,10,1\nA,10-19,30,5\nA,20+,60,9\n"
    "B,20+,5,9\nB,0-9,2,1\nB,10-19,2,3\n"
)


def joined(saved, *texts):
    return data.read_regions(
        [
            (saved(text, f"{i}.csv"), data.RegionOptions(file=f"{i}.csv"))
            for i, text in enumerate(texts)
        ]
    )


def test_levels_codes_parameters_and_coordinates(regions):
    geography = regions(
        "region,region_code,province,code,population,ICU beds,lat,lon\n"
        "N,01,a,007,10,1,45,9\nS,02,b,008,20,,40,14\nN,01,c,009,30,3,46,10\n"
    )
    geography = pickle.loads(pickle.dumps(geography))
    assert list(geography.levels) == ["province", "region"]
    assert geography.levels["region"].of_region.tolist() == [0, 1, 0]
    assert (geography.regions.find("8"), geography.levels["region"].labels.find("2")) == (1, 1)
    np.testing.assert_equal(geography.columns, {"ICU_beds": [1, np.nan, 3]})
    assert geography.coordinates[1].tolist() == [40, 14]


def test_codes_keep_their_form_and_do_not_displace_a_level_of_the_same_name(regions):
    geography = regions("code,region,population\n007,N,1\n008,N,2\n")
    assert geography.regions.names == ("007", "008")
    assert geography.levels["region"].labels.names == ("N",)


def test_own_column_names_and_forced_levels(regions):
    text = "Ort,Zone,Einwohner\n1,7,10\n2,7,20\n"
    geography = regions(text, region="ort", population="Einwohner", levels=["Zone"])
    assert list(geography.levels) == ["ort", "zone"]
    assert geography.columns == {}


def test_twelve_groups_keep_their_labels_and_order(regions):
    rows = "".join(f"A,g{i},{i}\n" for i in range(1, 13))
    geography = regions("region,group,population\n" + rows)
    assert geography.groups == tuple(f"g{i}" for i in range(1, 13))
    assert geography.population[0].tolist() == list(range(1, 13))


def test_bands_sum_people_and_average_parameters(regions):
    geography = regions(AGES, bands={"young": "0-19", "adult": "20+"})
    assert geography.groups == ("young", "adult")
    assert geography.population.tolist() == [[40, 60], [4, 5]]
    assert geography.columns["risk"].tolist() == [[4, 9], [2, 9]]
    assert geography.bands["young"] == (0, 20)
    assert regions(AGES, bands=False).population.tolist() == [[100], [9]]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (AGES, {"bands": ["0-14", "15+"]}, 'splits or leaves out the group "10-19"'),
        (AGES, {"bands": ["0-20", "20+"]}, "overlap"),
        (AGES + "C,0-9,1,1\n", {}, '"C" has no row for the group "10-19"'),
        ("region,population\nA,1\nB,2\nA,3\n", {}, "rows 2 and 4 are both for A"),
        ("region,population\nTotal,3\nA,1\nB,2\n", {}, "count people twice"),
        ("region,population\nA,-1\n", {}, "0 or more"),
        ("region,men,women\nA,1,2\n", {}, "population:"),
        ("region,population,lat,lon\nA,1,4500000,9\n", {}, "not in degrees"),
    ],
)
def test_refusals(regions, text, keys, message):
    with pytest.raises(QuarantaError, match=message):
        regions(text, **keys)


def test_rows_are_summed_on_request(regions):
    text = "region,sex,population\nA,F,5\nA,M,5\nB,F,1\nB,M,2\n"
    geography = regions(text, region="region", duplicates="sum")
    assert geography.population.tolist() == [[10], [3]]


def test_later_tables_join_by_label_and_keep_group_shares(saved):
    geography = joined(
        saved, AGES, "region,population,zone,beds\nb,18,Z,2\na,200,Z,1\n", "zone,rain\nz,7\n"
    )
    np.testing.assert_allclose(geography.population, [[20, 60, 120], [4, 4, 10]])
    assert geography.columns["beds"].tolist() == [1, 2]
    assert geography.columns["rain"].tolist() == [7, 7]


def test_a_later_table_must_match_the_first(saved):
    first = "region,population\nNorth,1\nSouth,2\n"
    with pytest.raises(QuarantaError, match=r'"Suoth" .did you mean "South"'):
        joined(saved, first, "region,beds\nNorth,1\nSuoth,2\n")
    with pytest.raises(QuarantaError, match='no row for "South"'):
        joined(saved, first, "region,beds\nNorth,1\n")


def test_the_built_in_tables_agree(italy, regions):
    assert {name: len(level.labels) for name, level in italy.levels.items()} == {
        "province": 107,
        "nuts2": 21,
        "region": 20,
        "macro_region": 5,
    }
    by_age = regions(data.locate("builtin/italy-provinces-ages.csv"))
    assert by_age.groups == ("0-19", "20-64", "65-69", "70+")
    assert (by_age.population.sum(axis=1) == italy.population[:, 0]).all()
    units, nuts2 = regions(data.locate("builtin/italy-regions.csv")), italy.levels["nuts2"]
    assert units.regions.names == nuts2.labels.names
    assert (units.population[:, 0] == np.bincount(nuts2.of_region, italy.population[:, 0])).all()
    assert italy.coordinates[italy.regions.find("Roma")] == pytest.approx([41.9, 12.5], abs=0.1)


def test_files_are_looked_for_in_order(tmp_path, monkeypatch):
    monkeypatch.setenv("QUARANTA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("QUARANTA_DATA", str(tmp_path / "shared"))
    for folder in ("cache/data", "shared", "given", "study"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "a.csv").touch()
        assert (
            data.locate("a.csv", tmp_path / "study", tmp_path / "given")
            == tmp_path / folder / "a.csv"
        )
    assert data.locate("b.csv", tmp_path) is None
    assert str(tmp_path / "shared") in data.missing_message("b.csv")
    assert "quaranta data get italy" in data.missing_message("italy/commuting/flows.csv")


@pytest.mark.parametrize("keys", [{}, {"duplicates": "sum"}])
def test_a_long_table_gives_each_population_once(regions, keys):
    text = (
        "location,date,new_cases,population\nA,2020-03-01,1,50\nA,2020-03-02,3,50\n"
        "B,2020-03-01,2,70\n"
    )
    geography = regions(text, **keys)
    assert (geography.population.tolist(), geography.columns) == ([[50], [70]], {})


def test_populations_of_several_years_are_chosen_from(regions):
    text = "region,year,population\nA,2020,50\nA,2021,60\n"
    with pytest.raises(QuarantaError, match=r"`where: {year: 2021}`"):
        regions(text)
    assert regions(text, where={"year": 2021}).population.tolist() == [[60]]


def test_the_only_counts_are_the_people_in_any_of_several_tables(saved):
    people, areas = "unit,count\nA,200\nB,300\n", "unit,area\nA,North\nB,North\n"
    for tables in ((people, areas), (areas, people)):
        assert joined(saved, *tables).population.sum() == 500


@pytest.mark.parametrize("name", ["NIS", "Kennziffer"])
def test_numeric_codes_are_labels(regions, name):
    assert regions(f"{name},name,inhabitants\n101,A,1\n102,B,2\n").regions.find("102") == 1
    by_age = regions(f"{name},age,population\n101,0-19,1\n101,20+,2\n102,0-19,3\n102,20+,4\n")
    assert (by_age.regions.names, by_age.population.sum()) == (("101", "102"), 10)


def test_ages_that_add_nobody(regions):
    text = "region,age,population\nA,00+,3\nA,0-19,1\nA,20-119,2\n"
    assert regions(text).population.tolist() == [[1, 2]]
    assert regions(text + "A,120,0\n", bands=["0-19", "20-119"]).population.tolist() == [[1, 2]]


def test_a_row_of_units_that_scales_the_numbers_is_serious(regions):
    geography = regions("region,population\n,thousands\nA,1\nB,2\n")
    assert [severity_of(note) for note in geography.notes] == [1]
    with pytest.raises(QuarantaError, match='"twelve" is not a number'):
        regions("region,population\nA,twelve\nB,2\nC,3\n")
