"""The first release, to be timed in the same run as this one."""

import io
import os
import subprocess
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASE = "bc1f885"


@contextmanager
def released_environment():
    """An environment in which Python imports the release, from Git or from COFIELD_RELEASED."""
    with tempfile.TemporaryDirectory() as empty:
        if not (folder := os.environ.get("COFIELD_RELEASED")):
            archive = subprocess.run(["git", "archive", RELEASE], capture_output=True)
            if archive.returncode:
                raise FileNotFoundError(f"Git has no commit {RELEASE}; set COFIELD_RELEASED.")
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder := empty, filter="data")
        path = os.pathsep.join(str(Path(folder, part)) for part in ("core", "explorer", "."))
        yield os.environ | {"PYTHONPATH": path}
