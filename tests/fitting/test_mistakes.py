import pytest

import quaranta
from quaranta.study.syntax.yaml_text import write_yaml
from tests.fitting.epidemics import counts, fitted, sior

CASES = counts()
STAGE = {"estimate": {"beta": [0.1, 1]}}


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ({"estimat": {}}, 'Did you mean "estimate"'),
        ({"estimate": {}}, '"estimate" is missing'),
        ({"estimate": {"bta": [0, 1]}}, 'Did you mean "beta"'),
        ({"estimate": {"beta": 0.3}}, "write its bounds here"),
        ({"estimate": {"beta": [1, 0.1]}}, "Write the lower first"),
        ({"estimate": {"beta": [0, "1/0"]}}, "finite"),
        ({"estimate": {"beta": [0, "I"]}}, "compartment"),
        ({"estimate": {"beta[North]": [0, 1]}}, "one number for everyone"),
        ({"estimate": {"beta": {"bounds": [0, 1], "per": "region"}}}, "gives 0 values"),
        ({"estimate": {"beta": {"bounds": [0, 1], "normal": [0.5, 0]}}}, "above 0"),
        ({"estimate": {"beta": {"bounds": [-1, 1], "lognormal": [1, 1]}}}, "bounds of 0 or more"),
        ({"stages": [STAGE]}, "both"),
        ({"series": ["case"]}, 'Did you mean "cases"'),
        ({"scenario": "real"}, "unknown scenario"),
        ({"loss": "gaussian"}, "negative binomial"),
        ({"totals": True}, "as they were reported"),
        ({"loss": "squares", "smooth": 4}, "odd number"),
        ({"window": [30, 10]}, "back to day 10"),
        ({"window": [0, "60 * alpha"]}, '"alpha" is estimated, so it cannot choose the data'),
        ({"derived": {"beta": "2 * beta"}}, "estimated already"),
        ({"derived": {"r": "beta - gama"}}, 'Did you mean "gamma"'),
    ],
)
def test_refused_on_loading(fit, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        quaranta.load(sior(CASES, fit))


@pytest.mark.parametrize(
    ("sections", "options", "message"),
    [
        ({"fit": None}, {}, "nothing to estimate"),
        ({"observations": None}, {}, "no data to fit to"),
        ({"fit": STAGE | {"window": [70, 80]}}, {}, "no values from day 70 to day 80"),
        ({"fit": STAGE | {"window": [5, 5]}}, {}, "cannot settle"),
        ({"initial": None}, {}, "the model gives 0"),
        ({"fit": {"stages": [STAGE, STAGE]}}, {"uncertainty": "profile"}, "needs a likelihood"),
        ({}, {"loss": "normalised", "uncertainty": "posterior"}, "needs a likelihood"),
        ({}, {"draws": 3}, "draws"),
        ({}, {"search": "grid"}, "evolution"),
        ({}, {"estimate": ["beta"]}, "mapping"),
        ({}, {"estimate": {"bta": (0, 1)}}, 'Did you mean "beta"'),
        (
            {"fit": STAGE | {"scenario": "a"}, "scenarios": {"a": {"set": {"beta": 1}}}},
            {},
            "fixes it",
        ),
        (
            {"observations": {"x": {"file": "no.csv", "matches": "O", "optional": True}}},
            {},
            "a fit needs these data",
        ),
    ],
)
def test_refused_on_fitting(sections, options, message):
    with pytest.raises(quaranta.QuarantaError, match=message):
        fitted(sior(CASES) | sections, **options)


def test_negative_counts_are_refused():
    study = sior(CASES.assign(total=CASES["total"].where(CASES["day"] != 30, 1)))
    study["observations"]["cases"]["falls"] = "keep"
    with pytest.raises(quaranta.QuarantaError, match="negative values"):
        fitted(study)


def test_an_error_shows_the_users_line(tmp_path):
    CASES.to_csv(tmp_path / "cases.csv", index=False)
    text = write_yaml({key: x for key, x in sior("cases.csv").items() if key != "fit"})
    (tmp_path / "s.yaml").write_text(text + "fit:\n  estimate: {beta: [0.1, tpo]}\n")
    with pytest.raises(quaranta.QuarantaError) as error:
        quaranta.load(tmp_path / "s.yaml")
    assert str(error.value).splitlines()[1:] == ["  estimate: {beta: [0.1, tpo]}", " " * 25 + "^^^"]
