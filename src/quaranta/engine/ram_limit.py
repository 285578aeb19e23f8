"""Refusing work whose result would not fit in memory."""

import contextlib
import os
from pathlib import Path

from quaranta._errors import QuarantaError

# Labelling and writing a result need room too.
_USABLE = 0.5


def usable_bytes() -> float:
    """The memory that a result may take: half of what the machine, container or process allows."""
    limits = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if soft_limit > 0:
            limits.append(soft_limit)
    return _USABLE * min(limits, default=16e9)


def check_fits(numbers: float, mend: str) -> None:
    """Refuse a result of this many numbers if it is too large. `mend` is the advice given."""
    if 8 * numbers > 1e7 and 8 * numbers > usable_bytes():
        raise QuarantaError(
            f"The result would take {8 * numbers / 1e9:,.1f} GB, and about "
            f"{usable_bytes() / 1e9:,.1f} GB of memory can be used. {mend}"
        )
