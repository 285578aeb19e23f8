"""The compiled engine equals the plain one on random studies that mix every feature.

`QUARANTA_TEST_STUDIES=200` tries that many more.
"""

import os
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests import reference
from tests.engine.comparing import differences
from tests.engine.random_studies import RandomStudy
from tests.engine.studies import run

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

# Chosen to cover the most features between them.
KEPT = [(0, 0), (0, 1), (0, 2), (0, 3), (1, 0), (1, 1), (1, 2), (2, 0)]
KEPT += [(3, 1), (3, 3), (7, 1), (11, 1), (12, 1), (12, 2), (14, 2), (18, 0)]
KEPT += [(22, 3), (23, 0), (31, 1), (34, 1), (34, 2), (43, 1), (45, 3), (54, 1)]
STOCHASTIC = [(12, 1), (22, 3), (23, 0), (54, 1), (45, 3)]
MORE = [(100 + n // 4, n % 4) for n in range(int(os.environ.get("QUARANTA_TEST_STUDIES", 0)))]


@pytest.mark.parametrize(("structure", "seed"), KEPT + MORE)
def test_a_random_study(structure, seed):
    study = RandomStudy(structure, seed)
    assert differences(study.mapping, study.infected, study.level) == []


@pytest.mark.parametrize("method", ["exact", "euler"])
@pytest.mark.parametrize(("structure", "seed"), STOCHASTIC)
def test_a_stochastic_run_of_very_many_people_follows_the_reference(structure, seed, method):
    random = RandomStudy(structure, seed)
    study = random.multiplied(1e8)
    study["model"] |= {"method": method} | ({} if random.daily else {"step": 1 / 500})
    result = run(study, scenarios="all", replicates=1)
    expected = reference.trajectories(reference.Run(reference.World(study, "all")).solve())
    for name, values in expected.items():
        # Early chance among 1e10 people is carried on, and a step errs by about rate × step.
        slack = (1e-4 if random.daily else 1e-2) * values.max()
        slack += 6 * values.max() ** 0.5 * (name in random.model["flows"])
        assert_allclose(result[name].values.reshape(values.shape), values, 0, slack, err_msg=name)


def test_the_reference_imports_nothing_from_quaranta():
    for path in Path(reference.__file__).parent.glob("*.py"):
        imports = [line for line in path.read_text().splitlines() if "import " in line]
        assert not any("quaranta" in line for line in imports)
