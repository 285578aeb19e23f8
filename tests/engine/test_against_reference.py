"""The compiled engine equals the plain one on random studies that mix every feature.

`QUARANTA_TEST_STUDIES=200` tries that many more.
"""

import os
from pathlib import Path

import pytest

from tests import reference
from tests.engine.comparing import differences
from tests.engine.random_studies import RandomStudy

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

KEPT = [(0, 0)]
MORE = [(100 + n // 4, n % 4) for n in range(int(os.environ.get("QUARANTA_TEST_STUDIES", 0)))]


@pytest.mark.parametrize(("structure", "seed"), KEPT + MORE)
def test_a_random_study(structure, seed):
    study = RandomStudy(structure, seed)
    assert differences(study.mapping, study.infected, study.level) == []


def test_the_reference_imports_nothing_from_quaranta():
    for path in Path(reference.__file__).parent.glob("*.py"):
        imports = [line for line in path.read_text().splitlines() if "import " in line]
        assert not any("quaranta" in line for line in imports)
