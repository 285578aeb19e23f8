import math

import pytest

from quaranta.data import Labels, parse_band


def test_names_match_across_case_accents_and_punctuation():
    labels = Labels(["Forlì-Cesena", "L'Aquila", "Łódź"], {"066": 1})
    texts = ["FORLI' CESENA", "l’aquila", "lodz", "66", 66.0, "Roma"]
    assert [labels.find(text) for text in texts] == [0, 1, 2, 1, 1, None]
    assert labels.suggest("Aquila") == 'Did you mean "L\'Aquila"?'


def test_a_key_that_two_labels_share_is_never_guessed():
    labels = Labels(["Pará", "Para", "01", "1"])
    assert [labels.find(text) for text in ("Pará", "Para", "PARA", "1", "001")] == [
        0,
        1,
        None,
        3,
        None,
    ]


def test_bands_and_signs_keep_labels_apart():
    labels = Labels(["1-4", "14", "14+", "<14"])
    assert [labels.find(text) for text in ("1 – 4", "014", "14 +", "< 14")] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("0-19", (0, 20)),
        ("20 to 24 years", (20, 25)),
        ("[5,10)", (5, 10)),
        ("<5", (0, 5)),
        ("42", (42, 43)),
        ("70+", (70, math.inf)),
        ("80 and over", (80, math.inf)),
        ("Y_GE85", (85, math.inf)),
        ("A00-A04", (0, 5)),
        ("A80+", (80, math.inf)),
        ("Y15T24", (15, 25)),
        ("Age_0_4", (0, 5)),
        ("de 5 a 14 años", (5, 15)),
        ("5 à 14 ans", (5, 15)),
        ("15 bis unter 25 Jahre", (15, 25)),
        ("Under 1 year", (0, 1)),
        ("80 y más", (80, math.inf)),
        ("65 ans et plus", (65, math.inf)),
        ("90 und älter", (90, math.inf)),
        ("0-5 months", None),
        ("young", None),
        ("9-5", None),
    ],
)
def test_age_bands(text, ages):
    assert parse_band(text) == ages
