import pytest

import quaranta
from quaranta.analysis.assembly import outcome_kinds
from quaranta.report import summary_table
from quaranta.report.text import answer
from quaranta.study.load import load_resolved
from tests.analysis import sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
EARLIER = {"top": "peak_day(I)", "first": "first_day(I > 100)", "since": "top - 2020-03-08"}
KINDS = {
    "people": [
        *("max(I)", "max(I[a] + R)", "total(infections, 5, 9)", "max(infections)"),
        *("0.035 * max(I)", "total(gamma * infections)", "population - final(S)"),
    ],
    "day": [
        *("top", "peak_day(I) + 7", "top - 7", "top + lag", "min(top, first)", "floor(top)"),
        *("max(top, first, 30)", "if(max(I) > 5, top, first)", "(top + first) / 2"),
        *("start_day(measure) + days_in(measure)", "begin + 14", "2020-03-08 + since"),
    ],
    "duration": [
        *("top - first", "abs(top - first)", "top - begin", "since", "2020-06-01 - top"),
        *("days_in(measure)", "days_in(measure) + since", "600 - top"),
    ],
    "share": [
        *("total(infections) / population", "1 - final(S) / population", "max(I / population)"),
        *("total(infections[a]) / population[a]", "gamma * final(R) / population"),
    ],
    "number": [
        *(
            "100 * final(R) / population",
            "final(R) / population * 100",
            "max(lag * I / population)",
        ),
        *("total(1e5 * infections) / population", "final(R) / (population / 1000)"),
        *("final(R) / sum(0.001 * population)", "total(I)", "total(I) / population", "final(M)"),
        *("top - lag", "top + first", "2 * top", "(top - first) / 7", "-top", "top > first"),
        *("max(I) / final(R)", "max(I) + 1000 * days_in(measure)", "person_days(measure)", "beta"),
    ],
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_kind_follows_from_the_formula(kind):
    outcomes = {f"case {number}": text for number, text in enumerate(KINDS[kind])}
    study = sir.in_regions(parameters={"lag": 7}, outcomes=EARLIER | outcomes)
    study["model"]["memories"] = {"M": {"of": "I", "delay": 3}}
    _, found = outcome_kinds(load_resolved(study))["outcome.kind"]
    assert dict(zip(KINDS[kind], found[3:], strict=True)) == dict.fromkeys(KINDS[kind], kind)


def shown():
    """R0 is 3 and then 1.5, whose final sizes are 94.05% and 58.28%."""
    return sir.study(
        parameters={"begin": 0},
        scenarios={"free": {}, "halved": {"set": {"alpha": 0.5}}},
        outcomes={
            "started": "start_day(measure)",
            "later": "started + 7",
            "gap": "later - started",
            "attack": "total(infections) / population",
        },
    )


def test_a_run_is_worded_by_kind():
    result = quaranta.run(shown())
    assert result["outcome.kind"].values.tolist() == ["day", "day", "duration", "share"]
    rows = summary_table(result)[1:5]
    assert [row[1] for row in rows] == ["1 Mar 2020", "8 Mar 2020", "7", "94%"]
    assert rows[3][2] == "58.3%\n−35.8 points (−38%)"
    assert answer.sentences(result)[1].text == "lowers “attack” by 35.8 points (38%)."


def test_a_result_without_kinds_knows_only_its_plainest_days():
    rows = summary_table(quaranta.run(shown()).drop_vars("outcome.kind"))[1:5]
    assert [row[1] for row in rows] == ["1 Mar 2020", "7", "7", "0.94"]


def test_a_sweep_is_worded_by_kind():
    swept = quaranta.sweep(shown(), vary={"begin": [0, 3]}, scenarios="free")
    rows = {row[0]: row[2].splitlines()[0] for row in summary_table(swept)[1:]}
    assert rows == {"started": "4 Mar 2020", "later": "11 Mar 2020", "gap": "7", "attack": "94%"}
    chart = quaranta.chart(swept, "lines", outcome="attack").to_dict()
    assert chart["concat"][0]["layer"][0]["encoding"]["y"]["axis"]["format"].endswith("%")


def test_an_objective_has_a_kind_of_its_own():
    options = {"decide": {"begin": [2, 9]}, "scenario": "free", "tries": 100}
    result = quaranta.optimize(shown(), minimize="later + 1", **options)
    assert result["objective.kind"].values.tolist() == ["day"]
    assert summary_table(result)[2][:2] == ["later + 1\nminimised", "11 Mar 2020"]
