"""Compare lockdowns, travel restrictions and reopenings from one study file.

The names in `__all__` are the whole public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

from quaranta._errors import QuarantaError, QuarantaWarning
from quaranta._version import __version__

if TYPE_CHECKING:
    from quaranta.analysis.checking import check as check
    from quaranta.analysis.checking import check_data as check_data
    from quaranta.analysis.delaying import delays as delays
    from quaranta.analysis.factorising import patterns as patterns
    from quaranta.analysis.optimizing import optimize as optimize
    from quaranta.analysis.postponing import timing as timing
    from quaranta.analysis.running import run as run
    from quaranta.analysis.sweeping import sweep as sweep
    from quaranta.analysis.travelling import mobility as mobility
    from quaranta.data import get_data as get_data
    from quaranta.explorer.serving import explore as explore
    from quaranta.fitting.backtesting.backtest import backtest as backtest
    from quaranta.fitting.fit import fit as fit
    from quaranta.papers.reproducing import reproduce as reproduce
    from quaranta.report import chart as chart
    from quaranta.report import save as save
    from quaranta.report.hubverse import export as export
    from quaranta.study.loading import load as load
    from quaranta.study.resolved import Study as Study

_HOMES = {
    "Study": "study.resolved",
    "load": "study.loading",
    "check": "analysis.checking",
    "check_data": "analysis.checking",
    "get_data": "data",
    "run": "analysis.running",
    "sweep": "analysis.sweeping",
    "optimize": "analysis.optimizing",
    "explore": "explorer.serving",
    "patterns": "analysis.factorising",
    "delays": "analysis.delaying",
    "mobility": "analysis.travelling",
    "timing": "analysis.postponing",
    "fit": "fitting.fit",
    "backtest": "fitting.backtesting.backtest",
    "reproduce": "papers.reproducing",
    "save": "report",
    "chart": "report",
    "export": "report.hubverse",
}
__all__ = ["QuarantaError", "QuarantaWarning", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
