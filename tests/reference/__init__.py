"""A slow, plain engine, written from the manual alone, that the compiled one is tested against.

It imports nothing from quaranta. It takes a study as a plain mapping, with DataFrames for files,
and trusts it: nothing is checked. Every array of cells has the shape (regions, groups).
"""

from tests.reference.outcomes import outcomes, trajectories
from tests.reference.reproduction import along_run, threshold
from tests.reference.run import Run
from tests.reference.world import World

__all__ = ["Run", "World", "along_run", "outcomes", "threshold", "trajectories"]
