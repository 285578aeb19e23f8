import errno
import hashlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from quaranta._errors import QuarantaError
from quaranta.report import check_folder
from quaranta.report.files import folder


def write(place, run, names=("summary.csv", "study.yaml"), **options):
    writers = {name: lambda path: path.write_text(run) for name in names}
    folder.replace(place, writers, **options)


def contents(place):
    return {path.name: path.read_text() for path in place.iterdir() if path.name != folder.MANIFEST}


def test_stale_results_go_and_other_files_stay(tmp_path):
    write(tmp_path, "one", ["summary.csv", "intervals.csv"])
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, "two", ["summary.csv"])
    assert contents(tmp_path) == {"summary.csv": "two", "notes.txt": "mine"}


@pytest.mark.parametrize("name", ["study.yaml", "summary.csv"])
@pytest.mark.parametrize("edited", [False, True])
def test_the_users_file_is_never_overwritten(tmp_path, name, edited):
    if edited:
        write(tmp_path, "one")
    (tmp_path / name).write_text("own")  # as long as what it replaces
    before = contents(tmp_path)
    for attempt in (lambda: check_folder(tmp_path), lambda: write(tmp_path, "two")):
        with pytest.raises(QuarantaError, match=f'"{name}".*Move or rename it'):
            attempt()
    assert contents(tmp_path) == before


def test_an_edited_file_is_not_stale(tmp_path):
    write(tmp_path, "one")
    (tmp_path / "study.yaml").write_text("edited")
    write(tmp_path, "two", ["summary.csv"])
    assert contents(tmp_path) == {"summary.csv": "two", "study.yaml": "edited"}


def test_a_file_that_appears_during_the_writing_is_kept(tmp_path):
    def slowly(path):
        path.write_text("ours")
        (tmp_path / "summary.csv").write_text("mine")

    with pytest.raises(QuarantaError, match="would overwrite"):
        folder.replace(tmp_path, {"summary.csv": slowly})
    assert contents(tmp_path) == {"summary.csv": "mine"}


def test_a_table_that_the_new_result_read_is_not_stale(tmp_path):
    write(tmp_path, "one", ["study.yaml", "regions.csv"])
    write(tmp_path, "two", ["study.yaml"], inputs={hashlib.sha256(b"one").hexdigest()})
    assert contents(tmp_path) == {"study.yaml": "two", "regions.csv": "one"}
    write(tmp_path, "three", ["study.yaml"])
    assert contents(tmp_path) == {"study.yaml": "three"}


def test_a_manifest_cannot_claim_a_file_elsewhere(tmp_path):
    out = tmp_path / "out"
    write(out, "one")
    (tmp_path / "thesis.txt").write_text("one")
    manifest = json.loads((out / folder.MANIFEST).read_text())
    manifest["files"]["../thesis.txt"] = manifest["files"]["summary.csv"]
    (out / folder.MANIFEST).write_text(json.dumps(manifest))
    write(out, "two")
    assert (tmp_path / "thesis.txt").read_text() == "one"


def test_a_link_or_a_file_in_the_way_is_refused(tmp_path):
    (tmp_path / "report.html").symlink_to(tmp_path / "nowhere")
    with pytest.raises(QuarantaError, match="would overwrite"):
        check_folder(tmp_path)
    (tmp_path / "file").write_text("")
    with pytest.raises(QuarantaError, match="not a folder"):
        check_folder(tmp_path / "file" / "results")


def test_checking_creates_nothing(tmp_path):
    check_folder(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_keeps_the_earlier_results(tmp_path):
    def full(path):
        path.write_text("ha")
        raise OSError(errno.ENOSPC, "full")

    write(tmp_path, "one")
    with pytest.raises(QuarantaError, match="No space left"):
        folder.replace(tmp_path, {"study.yaml": Path.touch, "summary.csv": full})
    assert contents(tmp_path) == {"summary.csv": "one", "study.yaml": "one"}


@pytest.mark.parametrize("moves", range(6))
@pytest.mark.parametrize("after_the_move", [False, True])
def test_ctrl_c_at_any_move_keeps_the_earlier_results(tmp_path, monkeypatch, moves, after_the_move):
    write(tmp_path, "one")
    countdown, real = iter(range(moves, -99, -1)), Path.replace

    def interrupted(source, target):
        now = next(countdown) == 0
        if after_the_move or not now:
            real(source, target)
        if now:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "two")
    assert contents(tmp_path) == {"summary.csv": "one", "study.yaml": "one"}
    check_folder(tmp_path)


def test_a_killed_save_is_tidied_by_the_next(tmp_path):
    write(tmp_path, "one")
    killed = (
        "import os, pathlib, sys; from quaranta.report.files import folder;"
        "folder.replace(pathlib.Path(sys.argv[1]), {'summary.csv': lambda path: os._exit(9)})"
    )
    assert subprocess.run([sys.executable, "-c", killed, tmp_path]).returncode == 9
    assert (tmp_path / "summary.csv").read_text() == "one"
    write(tmp_path, "two")
    assert contents(tmp_path) == {"summary.csv": "two", "study.yaml": "two"}


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot lock a folder")
def test_two_saves_at_once_do_not_mix(tmp_path):
    def slowly(run):
        def writer(path):
            time.sleep(0.01)
            path.write_text(run)

        folder.replace(tmp_path, dict.fromkeys("abc", writer))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(slowly, "1234"))
    assert set(contents(tmp_path)) == set("abc")
    assert len(set(contents(tmp_path).values())) == 1
