"""Output that is redirected on Windows is cp1252, and in some batch jobs it is ASCII."""

import io
import sys

import pytest

from quaranta.cli import main
from quaranta.cli.spelling import SPELL_OUT


@pytest.mark.parametrize(
    ("encoding", "text", "shown"),
    [
        ("cp1252", "−137,000 (−65%) × Forlì", "-137,000 (-65%) × Forlì"),
        ("ascii", "−2 ± 1, R₀ ≥ 1 → “Forlì”…", '-2 +/- 1, R0 >= 1 -> "Forli"...'),
        ("ascii", "β × 10⁻⁵, 10², λ, Δ", "beta * 10^-5, 10^2, lambda, Delta"),
        ("cp1252", "北京 南京", r"\u5317\u4eac \u5357\u4eac"),
    ],
)
def test_what_an_encoding_lacks_is_spelt_out(encoding, text, shown):
    assert text.encode(encoding, SPELL_OUT).decode(encoding) == shown


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_run_prints_its_minus_signs(encoding, tmp_path, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, encoding, write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(["run", "italy-exit", "--out", str(tmp_path)])
    printed = written.getvalue().decode(encoding)
    assert "(-65%)" in printed and "?" not in printed and "\\u" not in printed
