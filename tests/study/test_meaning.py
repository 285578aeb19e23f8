"""What a valid study is taken to mean, and what it is warned of."""

import types

import numpy as np
import pandas as pd
import pytest

import quaranta
from quaranta.study.editing import stored_form, with_values
from quaranta.study.load import load_resolved
from quaranta.study.parameters import Values

REGIONS = pd.DataFrame({"region": ["A", "B"], "population": [600, 400], "beds": [5, np.nan]})
LOCKDOWN = {"lockdown": {"scale": {"contacts": "alpha"}, "start": 10}}


class TestLabels:
    LABELS = ("001", "1.1", "1.10", "65+", "no", "1e3", "1_000", "0x10", "2020-01-01", "null")
    TABLE = "region,population\n" + "".join(f"{label},100\n" for label in LABELS[:-2])

    @pytest.mark.parametrize("label", LABELS[:-2])
    def test_a_region_keeps_its_spelling_through_saving(self, from_files, label):
        study = from_files(
            "population: {regions: regions.csv}\n"
            f"interventions: {{m: {{scale: {{contacts: 0.5}}, regions: [{label}]}}}}",
            {"regions.csv": self.TABLE},
        )
        for one in (study, load_resolved(types.SimpleNamespace(attrs=stored_form(study)))):
            (picked,) = np.flatnonzero(one.interventions[0].cells)
            assert one.cells.regions[picked] == label

    def test_keys_keep_their_spelling_through_saving(self, from_files):
        pairs = ", ".join(f"{label}: 100" for label in self.LABELS)
        study = from_files(f"population: {{groups: {{{pairs}}}}}")
        again = load_resolved(types.SimpleNamespace(attrs=stored_form(study)))
        assert study.cells.groups == again.cells.groups == self.LABELS

    def test_in_the_keys_of_a_table(self, from_files):
        table = "region,version,2020,2021\n1.1,1.10,5,6\n1.10,1.10,7,8\n1.1,1.1,9,10\n"
        keys = "file: r.csv, where: {version: 1.10}, ignore: 1.10, population: 2021"
        study = from_files(f"population: {{regions: {{{keys}}}}}", {"r.csv": table})
        assert study.cells.geography.population.tolist() == [[6]]

    def test_regions_may_be_called_r0_and_r1(self, sir):
        population = {"regions": REGIONS.assign(region=["r0", "r1"])}
        study = load_resolved(sir({"beta": {"r0": 1, "r1": 2}}, population=population))
        assert Values(study.parameters)["beta"].ravel().tolist() == [1, 2]


class TestTheText:
    def test_numbers_in_any_spelling(self, from_files):
        study = from_files('format: "1"\ntime: {days: 1e2}\npopulation: {size: 1_000.0}\nseed: 010')
        assert (study.days, study.seed) == (100, 10)
        assert Values(study.parameters)["population"].item() == 1000

    def test_commas_of_a_function_inside_braces(self, from_files):
        study = from_files("parameters: {beta: max(0.1,0.3, 0.2), gamma: clip(1, 0, 0.1)}")
        assert quaranta.check(study)["r0"] == pytest.approx(3)

    def test_anchors_and_merges(self, from_files):
        lines = (
            "interventions:\n  a: &a {scale: {contacts: 0.5}, start: 5}\n  b: {<<: *a, start: 9}"
        )
        assert [one.start.value for one in from_files(lines).interventions] == [5, 9]

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
    def test_from_a_windows_editor_with_its_fence(self, from_files, tmp_path, encoding):
        from_files("title: Forlì e Città\n")
        path = tmp_path / "study.yaml"
        text = f"```yaml\n{path.read_text(encoding='utf-8')}```\n"
        path.write_bytes(text.replace("\n", " \r\n").encode(encoding))
        assert load_resolved(path).title == "Forlì e Città"


class TestColumns:
    def test_a_blank_does_no_harm_until_it_is_used(self, sir):
        study = load_resolved(sir(population={"regions": REGIONS}))
        assert study.warnings == ()

    @pytest.mark.parametrize(
        "use",
        [
            {"parameters": {"gamma": "beds / 50"}},
            {"outcomes": {"spare": "sum(beds) - max(I)"}},
            {"initial": {"people": {"I": "beds"}}},
            {"interventions": {"m": {"scale": {"contacts": "1 / beds"}}}},
        ],
    )
    def test_a_blank_in_use_is_refused_unless_set(self, sir, use):
        study = sir(population={"regions": REGIONS}, **use)
        with pytest.raises(quaranta.QuarantaError, match='"beds", which has no value for "B"'):
            load_resolved(study)
        assert load_resolved(study | {"set": {"beds[B]": 2}}).warnings == ()

    def test_a_heading_matches_in_any_case(self, sir):
        table = REGIONS.drop(columns="beds").assign(STAY=[5, 5])
        study = sir({"gamma": "1 / stay"}, population={"regions": table})
        assert quaranta.check(study)["r0"] == pytest.approx(1.5)

    def test_two_headings_for_one_name_are_refused(self, sir):
        table = REGIONS.assign(**{"icu beds": 1, "icu-beds": 2})
        with pytest.raises(quaranta.QuarantaError, match=r'two columns .* "icu_beds"'):
            load_resolved(sir(population={"regions": table}))

    @pytest.mark.parametrize(("limit", "value"), [("sum(beds)", 12), ("population / 100", 10)])
    def test_a_capacity_adds_up_over_regions_once(self, sir, limit, value):
        population = {"regions": REGIONS.fillna(7), "groups": {"a": 0.5, "b": 0.5}}
        report = {"capacity": {"beds": {"of": "I", "limit": limit}}}
        study = load_resolved(sir(population=population, report=report))
        assert Values(study.parameters)(study.capacities["beds"].limit).item() == value


def test_a_named_region_counts_whichever_region_is_watching(sir):
    def measure(load):
        return {"scale": {"gamma": 1}, "start": {"when": f"{load} > 20", "per": "region"}}

    study = sir(
        population={"regions": REGIONS},
        interventions={"plain": measure("2 * I[A]"), "summed": measure("sum(2 * I[A])")},
        outcomes={x: f"days_in({x})" for x in ("plain", "summed")},
    )
    plain, summed = quaranta.run(study)["summary"].values.ravel()
    assert 0 < plain == pytest.approx(summed)


def test_a_coarser_value_may_be_set_into_a_finer_parameter(sir):
    table = pd.DataFrame({"region": [*"ABC"], "zone": [*"NNS"], "population": 100, "stay": 5})
    parameters = {"gamma": "1 / stay", "usual": {"N": 4, "S": 8}}
    study = load_resolved(sir(parameters, population={"regions": table}, set={"stay": "usual"}))
    assert Values(study.parameters)["gamma"].ravel().tolist() == [1 / 4, 1 / 4, 1 / 8]


def test_a_chain_of_parameters_may_be_long_in_either_order(sir):
    chain = {f"p{i}": f"p{i + 1} + 1" for i in range(300)} | {"p300": 0}
    for parameters in (chain, dict(reversed(chain.items()))):
        assert Values(load_resolved(sir(parameters)).parameters)["p0"].item() == 300


class TestWarnings:
    @pytest.mark.parametrize(
        ("sections", "warning"),
        [
            ({"parameters": {"a": "2 * b", "b": 1}}, 'Nothing uses the parameters "a", "b".'),
            ({"outcomes": {"beta": "max(I)", "x": "2 * beta"}}, "it means the parameter"),
            ({"initial": []}, "Nobody is infected at first."),
            (
                {"interventions": {"m": {"scale": {"contacts": 0.5}, "start": 20200309}}},
                '"m" starts on day 20,200,309, after the last day (60)',
            ),
            ({"interventions": {"m": {"scale": {"contacts": 60}}}}, "If that is in per cent"),
            (
                {"interventions": {"m": {"scale": {"contacts": 0.6}, "start": "9/3"}}},
                'The day "9/3" is read as a division.',
            ),
            (
                {"population": {"regions": REGIONS.assign(t=1)}},
                'The column "t" of the regions table is left out',
            ),
            (
                {
                    "parameters": {"alpha": 0.5},
                    "interventions": LOCKDOWN,
                    "scenarios": {"{a}": {"without": "lockdown", "set": {"alpha": 0.2}}},
                },
                'The scenario "{a}" sets "alpha", which nothing in it uses.',
            ),
        ],
    )
    def test_of_what_has_no_effect(self, sir, sections, warning):
        (found,) = load_resolved(sir(**sections)).warnings
        assert warning in found

    @pytest.mark.parametrize(
        ("keys", "warning"),
        [
            ({"definitions": {"force": "beta * I"}}, 'Nothing uses the definition "force".'),
            ({"compartments": ["S", "I", "R", "D"]}, 'Nobody ever enters "D"'),
            ({"time": "daily", "tolerance": 1e-8}, '"tolerance" has no effect'),
        ],
    )
    def test_of_idle_parts_of_the_model(self, sir, keys, warning):
        (found,) = load_resolved(sir(model=sir()["model"] | keys)).warnings
        assert warning in found

    def test_none_for_a_parameter_that_only_a_scenario_uses(self, sir):
        scenarios = {"a": {}, "b": {"set": {"beta": "beta * boost"}}}
        assert load_resolved(sir({"boost": 2}, scenarios=scenarios)).warnings == ()

    def test_they_follow_new_values(self, sir):
        measure = {"scale": {"contacts": 0.5}, "start": "begin"}
        late = with_values(
            load_resolved(sir({"begin": 5}, interventions={"m": measure})), {"begin": 99}
        )
        assert ["starts on day 99" in warning for warning in late.warnings] == [True]
        assert with_values(late, {"begin": 9}).warnings == ()

    def test_of_setting_what_nothing_uses(self, sir):
        study = load_resolved(sir({"R0": 2, "beta": {"r0": "R0"}}, population={"regions": REGIONS}))
        assert with_values(study, {"R0": 3}).warnings == ()
        for values, idle in (({"beds[A]": 3}, "beds"), ({"beta": 0.2, "R0": 3}, "R0")):
            (found,) = quaranta.check(study, parameters=values)["warnings"]
            assert found == f'Setting "{idle}" has no effect, because nothing uses it.'
