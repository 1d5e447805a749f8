"""What Windows and macOS do differently, as far as Linux can imitate it."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cofield.cli import main
from cofield.cli.streams import spell_out_symbols
from tests.support import ROOT

TABLE = str(ROOT / "tests" / "cases" / "utm.csv")
MODEL = str(ROOT / "tests" / "released" / "model-1-matern-spde.json")


def redirected(monkeypatch, encoding):
    """Points both streams at one pipe, and returns a function that reads it."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_command_and_its_help_stay_readable(monkeypatch, tmp_path, encoding):
    monkeypatch.chdir(tmp_path)
    printed = redirected(monkeypatch, encoding)
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    commands = re.findall(r"^    (\w+) ", printed(), re.MULTILINE)
    assert {"serve", "fit"} < set(commands)
    for command in commands:
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
    assert not main(["describe", MODEL])
    assert not main(["simulate", MODEL, "--nodes", "100", "--out", "sample.csv"])
    assert not main(["fit", TABLE, "--out", "fit.json"])
    assert not main(["predict", "fit.json", TABLE, "--at", TABLE, "--out", "p.csv"])
    assert not re.search(r"\\[ux][0-9a-f]{2}", printed())
    assert f"{'C11':>14}{'C12':>14}" in printed()


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", r"kappa1(2) ~ -2 x 10^-14 km^2 ... Delta lambda Zurich \u0426 \udcff"),
        ("cp1252", r"kappa1(²) ~ -2 × 10^-¹4 km² … Delta lambda Zürich \u0426 \udcff"),
        ("utf-8", r"κ₁⁽²⁾ ≈ −2 × 10⁻¹⁴ km² … Δ λ Zürich Ц \udcff"),
    ],
)
def test_only_what_the_encoding_lacks_is_spelled_out(monkeypatch, encoding, expected):
    printed = redirected(monkeypatch, encoding)
    spell_out_symbols()
    print("κ₁⁽²⁾ ≈ −2 × 10⁻¹⁴ km² … Δ λ Zürich Ц \udcff", end="")
    assert printed() == expected


def test_a_file_that_windows_has_locked_is_refused_before_the_work(monkeypatch, tmp_path, capsys):
    (out := tmp_path / "sample.csv").write_text("open in Excel")
    unlocked = Path.open

    def opened(path, *arguments, **options):
        if path == out:
            raise PermissionError(13, "Permission denied")
        return unlocked(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", opened)
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["simulate", MODEL, "--out", str(out)])
    assert "If another program has it open, close it there." in capsys.readouterr().err


@pytest.mark.slow
def test_scikit_sparse_of_another_interface_gives_way_to_superlu(tmp_path):
    """Release 0.5 needs SuiteSparse 7.4, so a package with its names stands in for it."""
    for name, text in {
        "sksparse/__init__.py": "",
        "sksparse/cholmod.py": "cho_factor = ldl_factor = cholesky = CholeskyFactor = None",
        "scikit_sparse-0.5.0.dist-info/METADATA": "Name: scikit-sparse\nVersion: 0.5.0\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    script = f"""
import os
from cofield.cli import main
main(["--version"])
main(["simulate", {MODEL!r}, "--nodes", "100", "--out", "sample.csv"])
os.environ["COFIELD_SOLVER"] = "cholmod"
main(["--version"])
"""
    search_path = os.pathsep.join([str(tmp_path), str(ROOT / "core")])
    environment = os.environ | {"PYTHONPATH": search_path, "COFIELD_SOLVER": ""}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert "(solver: SuperLU, as scikit-sparse 0.5.0 is not supported" in done.stdout
    assert "Wrote 3 simulated field(s)" in done.stdout
    assert "asks for CHOLMOD, but scikit-sparse 0.5.0 is not supported" in done.stderr
