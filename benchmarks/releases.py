"""The present code and release 1, each as if just installed on a machine of its own."""

import compileall
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
RELEASE_1 = "ee5eeff"


@dataclass(frozen=True)
class Side:
    """A folder with one version's source, its cache and its latest results."""

    folder: Path

    @property
    def env(self) -> dict[str, str]:
        paths = {"PYTHONPATH": self.folder / "src", "QUARANTA_CACHE": self.folder / "cache"}
        return os.environ | {name: str(path) for name, path in paths.items()}

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / "out" / name)


@contextlib.contextmanager
def both() -> Iterator[tuple[Side, Side]]:
    """The present code, and then release 1."""
    with tempfile.TemporaryDirectory() as folder:
        present, first = Path(folder, "present"), Path(folder, "first")
        shutil.copytree(ROOT / "src", present / "src")
        first.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE_1, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=first, check=True)
        compileall.compile_dir(folder, quiet=1)  # as pip does
        yield Side(present), Side(first)


def command(arguments: list[str], folder: Path, env: dict[str, str]) -> dict[str, float]:
    """What one command of quaranta costs. Its CPU time includes that of its child processes."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(
            [sys.executable, "-m", "quaranta", *arguments],
            cwd=folder,
            env=env,
            stdout=subprocess.DEVNULL,
            stderr=said,
        )
        _, status, usage = os.wait4(process.pid, 0)
        said.seek(0)
        assert status == 0, said.read()
    return {
        "seconds": time.perf_counter() - start,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "kilobytes": usage.ru_maxrss,
    }


def in_turns(sides: tuple[Side, Side], arguments: list[str], repeats: int) -> list[dict]:
    """The least that a command costs on each side. They take turns, so that noise hits both."""
    arguments = [*arguments, "--out", "out"]
    rounds = [[command(arguments, x.folder, x.env) for x in sides] for _ in range(repeats)]
    return [
        {key: min(one[key] for one in own) for key in own[0]} for own in zip(*rounds, strict=True)
    ]
