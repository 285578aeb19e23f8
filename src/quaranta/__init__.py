"""Compare lockdowns, travel restrictions and reopenings from one study file.

The names in `__all__` are the whole public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

from quaranta._errors import QuarantaError, QuarantaWarning
from quaranta._notebook import register_formatter as _register_formatter
from quaranta._version import __version__

if TYPE_CHECKING:
    from quaranta.analysis.about import about as about
    from quaranta.analysis.check import check as check
    from quaranta.analysis.check import check_data as check_data
    from quaranta.analysis.delays.delays import delays as delays
    from quaranta.analysis.mobility import mobility as mobility
    from quaranta.analysis.optimize.optimize import optimize as optimize
    from quaranta.analysis.patterns import patterns as patterns
    from quaranta.analysis.run.run import run as run
    from quaranta.analysis.sweep.sweep import sweep as sweep
    from quaranta.analysis.timing import timing as timing
    from quaranta.data import get_data as get_data
    from quaranta.explorer.explore import explore as explore
    from quaranta.fitting.fit import fit as fit
    from quaranta.fitting.forecasting.backtest import backtest as backtest
    from quaranta.fitting.forecasting.forecast import forecast as forecast
    from quaranta.papers.reproduce import reproduce as reproduce
    from quaranta.report import save as save
    from quaranta.report.chart import chart as chart
    from quaranta.report.hubverse import export as export
    from quaranta.sbml import from_sbml as from_sbml
    from quaranta.study.load import load as load
    from quaranta.study.study import Study as Study

_HOMES = {
    "Study": "study.study",
    "load": "study.load",
    "from_sbml": "sbml",
    "about": "analysis.about",
    "check": "analysis.check",
    "check_data": "analysis.check",
    "get_data": "data",
    "run": "analysis.run.run",
    "sweep": "analysis.sweep.sweep",
    "optimize": "analysis.optimize.optimize",
    "explore": "explorer.explore",
    "patterns": "analysis.patterns",
    "delays": "analysis.delays.delays",
    "mobility": "analysis.mobility",
    "timing": "analysis.timing",
    "fit": "fitting.fit",
    "forecast": "fitting.forecasting.forecast",
    "backtest": "fitting.forecasting.backtest",
    "reproduce": "papers.reproduce",
    "save": "report",
    "chart": "report.chart",
    "export": "report.hubverse",
}
__all__ = ["QuarantaError", "QuarantaWarning", "__version__"]
__all__ += list(_HOMES)


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)


_register_formatter()
