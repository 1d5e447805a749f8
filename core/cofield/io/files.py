"""Reading and writing files with plain errors and no half-written results."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cofield.errors import CofieldError


def read_limited(path: Path, max_bytes: int) -> bytes:
    """At most `max_bytes` + 1 bytes: enough to tell that a file is too long."""
    try:
        with path.open("rb") as file:
            return file.read(max_bytes + 1)
    except OSError as error:
        raise CofieldError(f"Cannot read {path}: {error.strerror}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if all goes well."""
    target = path.resolve()
    draft = target.parent / f".{os.getpid()}.{target.name}"
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            yield path
        else:
            yield draft
            draft.replace(target)
    except OSError as error:
        raise CofieldError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name before any error about its content."""
    try:
        yield
    except CofieldError as error:
        raise CofieldError(f"{path}: {error}") from None


def check_writable(path: Path, *inputs: str) -> None:
    """Raise now rather than after long work."""
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise CofieldError(
            f"Cannot write {path}: {'it is a folder' if path.is_dir() else 'no such folder'}."
        )
    if path.is_file() and path.resolve() in [Path(name).resolve() for name in inputs]:
        raise CofieldError(f"Cannot write {path}: it is one of the files to read.")
