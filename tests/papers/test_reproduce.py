"""The reproduced claims, against plain SciPy and NumPy code written from the papers' equations."""

import json

import pandas as pd
import pytest

import quaranta
from quaranta.cli import main
from quaranta.papers import checks, verbs
from tests.browser import browser, chromium  # noqa: F401

# Each number must round to the independent one, give or take one in its last digit.
INDEPENDENT = {
    "scala.threshold": {"r0": "3.5000", "alpha": "0.2857"},
    "scala.final_size": {"never": "0.034015"},
    "scala.free_peak": {"day": "53.27"},
    "scala.locked_peak": {"day": "107.65", "share": "0.35"},
    "scala.lifted": {"at70": "131.45", "at50": "142.36"},
    "scala.rebound": {"day": "146.6", "at50": "0.000"},
    "scala.postponed": {"formula": "2.33", "ten": "2.35"},
    "scala.early_fit": {
        "growth": "0.2244",
        "t0": "-34.37",
        "log_growth": "0.2598",
        "log_t0": "-28.90",
    },
    "scala.alpha_fit": {"alpha": "0.500"},
    "scala.alpha_range": {"low": "0.24", "high": "0.56"},
    "scala.delays": {"mean_time": "1.08", "rank": "0.98", "crossings": "0.50"},
    "scala.flattened": {"day": "148.5"},
    "scala.by_region": {"lombardia": "131.45", "lazio": "182.44", "sync": "177.3"},
    "scala.arrival": {"rank": "0.85"},
    "scala.coupling": {"coupling": "0.017"},
    "scala.age_rebound": {"first_day": "110.6", "lifted": "137.0", "second_day": "167.8"},
    "scala.second_wave": {"ratio": "0.82", "plain": "0.64", "radius": "2.7163"},
    "scala.targeting": {"full_young": "0.916", "full_middle": "0.656", "full_elderly": "0.720"}
    | {"e_young": "0.867", "e_middle": "0.533", "e_elderly": "0.512"}
    | {"ye_young": "0.769", "ye_middle": "0.448", "ye_elderly": "0.471"},
    "buonomo.table_4": {"formulas": "0.009", "rounded": "0.018"},
    "buonomo.r0": {"r0": "3.4956"},
    "buonomo.control": {"before": "3.3628", "first": "1.2106", "second": "0.8743"},
    "buonomo.growth": {"growth": "0.2475"},
    "buonomo.quarantine": {"low": "0.321", "high": "0.690"},
    "buonomo.highest_q": {"k": "1.000", "delay": "7.0"},
    "buonomo.start": {"E": "1694.6", "Ip": "308.8", "Is": "127.9"},
    "parino.fit": {"lambda": "0.0421", "alpha_low": "0.169", "beta_low": "0.000"}
    | {"k1": "0.0162", "k2": "0.0000", "r2": "0.948"},
    "parino.deaths": {"deaths": "29047.1", "bergamo": "1474.5", "milano": "3149.0"}
    | {"most": "646.1", "most_day": "57.0"},
    "parino.early_ban": {"islands": "-0.023", "north_west": "0.004"},
    "parino.provinces": {"sud_sardegna": "-0.348", "varese": "-0.327", "monza": "-0.207"}
    | {"bergamo": "0.166"},
    "parino.shielding": {"old": "255640", "young": "41508"},
    "parino.reopening": {"low_shut": "3994", "low_open": "3996"}
    | {"high_shut": "53449", "high_open": "53720"},
    "parino.order": {"printed": "0.072"},
}
# People, from differential equations. A second wave is that sensitive to the moment of lifting:
# a thousandth of a day moves it by 4e-5.
CASE = ("infections", "peak_Q", "peak_Is", "deaths")
PEOPLE = {
    "scala.free_peak": {"peak": 6_012_556},
    "scala.locked_peak": {"peak": 2_108_567},
    "scala.rebound": {"at70": 1_340_045},
    "scala.stronger": {"at40": 2_115_649, "at35": 3_300_716, "at25": 5_958_644},
    "scala.subcritical": {"peak": 5_982_148},
    "scala.flattened": {"peak": 1_608_647},
    "scala.age_rebound": {"first": 1_332_381, "second": 1_098_572},
    "buonomo.no_response": dict(zip(CASE, (1_141_174, 82_715, 61_049, 70_110), strict=True)),
    "buonomo.baseline": dict(zip(CASE, (783_384, 207_634, 34_692, 34_871), strict=True)),
    "buonomo.prompt": dict(zip(CASE, (723_860, 204_271, 31_026, 31_177), strict=True)),
    "buonomo.late": dict(zip(CASE, (1_077_675, 129_237, 57_063, 62_057), strict=True)),
    "buonomo.highest_q": {"peak": 208_781},
}


@pytest.fixture(scope="module")
def result(published):
    return quaranta.reproduce(data=published, jobs=1)


@pytest.mark.parametrize("claim", INDEPENDENT)
def test_numbers(result, claim):
    for name, text in INDEPENDENT[claim].items():
        last_digit = 10.0 ** -len(text.partition(".")[2])
        found = result["value"].sel(number=f"{claim}.{name}").item()
        assert found == pytest.approx(float(text), abs=last_digit), name


@pytest.mark.parametrize("claim", PEOPLE)
def test_people(result, claim):
    found = {name: result["value"].sel(number=f"{claim}.{name}").item() for name in PEOPLE[claim]}
    assert found == pytest.approx(PEOPLE[claim], rel=1e-4)


def test_the_factorisation_sets_three_provinces_apart_from_bergamo(result):
    names = ("sud_sardegna", "varese", "monza", "bergamo")
    clusters = result["value"].sel(number=[f"parino.clusters.{name}" for name in names])
    assert clusters.values.tolist() == [1, 1, 1, 2]


def test_known_differences_are_not_called_agreement(result):
    verdicts = result["verdict"].to_series()
    scala = ("free_peak", "locked_peak", "lifted", "postponed", "early_fit", "alpha_range")
    expected = {f"scala.{name}" for name in (*scala, "coupling", "second_wave")}
    expected |= {"parino.deaths", "parino.early_ban", "parino.order"}
    assert set(verdicts[verdicts != "agrees"].index) == expected


def test_every_judged_claim_has_its_margin(result):
    margins = result["margin"].to_series()
    assert margins[margins == ""].index.tolist() == ["scala.coupling"]  # it cannot be checked


@pytest.mark.parametrize(
    ("arguments", "passed", "margin"),
    [
        ((30_407, 32_007), True, "within 5% of 32,007"),
        ((30_406, 32_007), False, "within 5% of 32,007"),
        ((-34.9, -30, 5), True, "within 5 of −30"),
        ((0.006, 0, 0.005), False, "within 0.005 of 0"),
    ],
)
def test_a_check_states_the_margin_that_it_applies(arguments, passed, margin):
    assert checks.near(*arguments) == checks.Check(passed, margin)


def test_a_result_stored_without_margins_is_still_saved(result, tmp_path):
    claims = pd.read_csv(quaranta.save(result.drop_vars("margin"), tmp_path) / "claims.csv")
    assert claims["verdict"].tolist() == result["verdict"].values.tolist()
    assert claims["margin"].isna().all()


def test_only_a_sketch_is_left_out(result):
    left_out = [
        (name, label)
        for name, paper in json.loads(result.attrs["papers"]).items()
        for label, figure in paper["figures"].items()
        if not (figure["charts"] or "table" in figure)
    ]
    assert left_out == [("parino", "Figure 1")]


def test_the_report_draws_every_figure(result, tmp_path, browser):  # noqa: F811
    page = browser.open(quaranta.save(result, tmp_path) / "report.html")
    for figure in page.locator("figure").all():
        figure.scroll_into_view_if_needed(timeout=120_000)
        figure.locator(".drawing svg, .drawing canvas").first.wait_for(timeout=120_000)
    assert quaranta.chart(result, paper="scala", label="Figure 3").to_dict()["datasets"]


def test_without_data_the_rest_is_done(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "--out", "out"])
    assert stop.value.code == 0
    assert "quaranta data get italy" in capsys.readouterr().err
    claims = pd.read_csv(tmp_path / "out" / "claims.csv", index_col="claim")
    verdicts = claims["verdict"]
    assert claims["margin"]["buonomo.r0"] == "within 0.01 of 3.49"
    assert "within 0.01 of 3.49" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert verdicts["buonomo.r0"] == verdicts["scala.flattened"] == "agrees"
    assert verdicts["scala.delays"] == verdicts["parino.fit"] == "left out"


def test_an_unknown_paper():
    with pytest.raises(quaranta.QuarantaError, match='Did you mean "scala"'):
        quaranta.reproduce("scalla")


def test_the_papers_use_public_functions():
    assert all(getattr(verbs, name) is getattr(quaranta, name) for name in verbs.__all__)
