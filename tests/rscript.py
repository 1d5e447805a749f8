"""Running R, whose gstat is an oracle for cokriging."""

import shutil
import subprocess

from tests.support import unavailable

_MISSING_PACKAGE = 77


def run_r(code, folder, packages=("gstat",)):
    """Run R code in `folder`, and return what it prints. Skip if R or a package is missing."""
    if not (rscript := shutil.which("Rscript")):
        unavailable("Rscript is not on PATH")
    checks = "".join(
        f'if (!nzchar(system.file(package = "{name}"))) quit(status = {_MISSING_PACKAGE})\n'
        for name in packages
    )
    (folder / "script.R").write_text(checks + code, encoding="utf-8")
    done = subprocess.run(
        [rscript, "--vanilla", "script.R"],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
        check=False,
    )
    if done.returncode == _MISSING_PACKAGE:
        unavailable(f"R lacks {' or '.join(packages)}")
    assert done.returncode == 0, done.stderr
    return done.stdout
