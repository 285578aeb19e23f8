"""The public functions, which are all that the papers' numbers come from.

They are taken from their homes, because the package's own face also leads to the explorer.
"""

from quaranta.analysis.checking import check
from quaranta.analysis.delaying import delays
from quaranta.analysis.factorising import patterns
from quaranta.analysis.postponing import timing
from quaranta.analysis.running import run
from quaranta.analysis.sweeping import sweep
from quaranta.analysis.travelling import mobility
from quaranta.fitting.fit import fit
from quaranta.study.loading import load
from quaranta.study.resolved import Study

__all__ = [
    "Study",
    "check",
    "delays",
    "fit",
    "load",
    "mobility",
    "patterns",
    "run",
    "sweep",
    "timing",
]
