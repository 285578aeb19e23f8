"""The package installs and runs outside the checkout. No index is contacted."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "src" / "quaranta"
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def run(*words, folder, **variables):
    environment = os.environ | {"PIP_DISABLE_PIP_VERSION_CHECK": "1"} | variables
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in files if "__pycache__" not in path.parts}


@pytest.fixture
def checkout(tmp_path):
    """A copy of what the package is built from, as it stands, committed or not."""
    copy = tmp_path / "checkout"
    shutil.copytree(PACKAGE, copy / "src" / "quaranta", ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def installed(source, checkout):
    """Install it apart, remove the checkout, and give a way to run the installed command."""
    folder = checkout.parent
    site = folder / "site"
    pip = [sys.executable, "-m", "pip", "install", *OFFLINE, "--no-compile"]
    run(*pip, "--target", site, source, folder=folder)
    assert files_in(site / "quaranta") == files_in(checkout / "src" / "quaranta")
    checkout.rename(folder / "gone")

    def python(*words):
        return run(sys.executable, *words, folder=folder, PYTHONPATH=str(site))

    assert python("-c", "import quaranta; print(quaranta.__file__)").startswith(str(site))
    return lambda *words: python(site / "bin" / "quaranta", *words)


def test_the_wheel_holds_every_file_and_runs(checkout, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, checkout, folder=tmp_path)
    (wheel,) = tmp_path.glob("quaranta-*-py3-none-any.whl")
    quaranta = installed(wheel, checkout)
    quaranta("run", "italy-regions", "--scenario", "async", "--out", "out")
    assert "Lombardia" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_it_installs_from_a_git_url(checkout):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
        run("git", *words, folder=checkout)
    quaranta = installed(f"git+{checkout.as_uri()}", checkout)
    quaranta("new", "mine.yaml")
    assert json.loads(quaranta("check", "mine.yaml", "--json"))["r0"] == pytest.approx(2.5)
