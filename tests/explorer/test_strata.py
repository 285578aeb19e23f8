"""The page shows a study with strata in its short form, and moves one label or all."""

import numpy as np
import pytest

import quaranta
from quaranta.explorer.workbench import Workbench
from quaranta.study.load import load_resolved
from tests.explorer.studies import ask, question
from tests.explorer.test_answers import downloaded, outcomes
from tests.study.strata.test_meaning import VARIANTS, changed


@pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
def test_sliders_and_curves_by_label():
    study = changed(
        VARIANTS,
        parameters={"gamma": {"wild": 0.2, "delta": 0.25}},
        interventions={"masks": {"scale": {"beta[delta]": 0.8}, "start": 310}},
        report={"curves": ["I", "I[delta]"]},
    )
    bench = Workbench(load_resolved(study))
    assert [bench.curves.known[i].name for i in bench.curves.leading()] == ["I", "I[delta]"]
    values = {"gamma": 1.1, "arrival[delta]": 40.0}
    assert ask(bench, values)
    moved = {"gamma": "1.1 * gamma", "arrival[delta]": 40}
    expected = quaranta.run(study, parameters=moved)["summary"].values[0]
    asked = question(bench, values)
    np.testing.assert_allclose(outcomes(bench, asked), expected, rtol=1e-5)
    saved = downloaded(bench, asked)[1].decode()
    np.testing.assert_allclose(quaranta.run(saved)["summary"].values[0], expected, rtol=1e-5)
