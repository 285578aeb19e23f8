"""The public functions, which are all that the papers' numbers come from.

They are imported from their own modules, since the layers forbid `quaranta`, which has `explore`.
"""

from quaranta.analysis.check import check
from quaranta.analysis.delays.delays import delays
from quaranta.analysis.mobility import mobility
from quaranta.analysis.patterns import patterns
from quaranta.analysis.run.run import run
from quaranta.analysis.sweep.sweep import sweep
from quaranta.analysis.timing import timing
from quaranta.fitting.fit import fit
from quaranta.study.load import load
from quaranta.study.study import Study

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
