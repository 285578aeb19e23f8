"""Refusing work whose result would not fit in memory."""

import contextlib
import os
from pathlib import Path

from quaranta._errors import QuarantaError

# Labelling and writing a result need room too.
_USABLE = 0.5


def usable_bytes() -> float:
    """Half of the least of the machine's memory, a container's limit and this process's."""
    limits = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits += [x for x in resource.getrlimit(resource.RLIMIT_AS)[:1] if x > 0]
    return _USABLE * min(limits, default=16e9)


def check_fits(numbers: float, mend: str) -> None:
    if 8 * numbers > 1e7 and 8 * numbers > usable_bytes():
        raise QuarantaError(
            f"The result would take {8 * numbers / 1e9:,.1f} GB, and about "
            f"{usable_bytes() / 1e9:,.1f} GB of memory can be used. {mend}"
        )
