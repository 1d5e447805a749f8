"""Reading and writing files with plain errors and no half-written results."""

import os
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cofield.errors import CofieldError

_NEUTRAL_ENDINGS = ".txt", ".dat", ".out", ".tmp", ".part", ".new", ".fit"


class _UnreadableError(CofieldError):
    """Its message already names the file at fault."""


def read_limited(path: Path, max_bytes: int) -> bytes:
    """At most `max_bytes` + 1 bytes: enough to tell that a file is too long."""
    try:
        with path.open("rb") as file:
            return file.read(max_bytes + 1)
    except OSError as error:
        raise _UnreadableError(f"Cannot read {path}: {error.strerror}.") from None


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
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name before any error about its content."""
    try:
        yield
    except _UnreadableError:
        raise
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
    if sys.platform == "win32" and path.is_file():  # it cannot replace a file that is open
        try:
            path.open("r+b").close()
        except OSError as error:
            raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> CofieldError:
    locked = sys.platform == "win32" and isinstance(error, PermissionError) and path.is_file()
    advice = " If another program has it open, close it there." if locked else ""
    return CofieldError(f"Cannot write {path}: {error.strerror}.{advice}")


def checked_ending(path: Path, endings: Collection[str], advice: str = "") -> str | None:
    """Return which of `endings` the name has, or None if its ending promises no format.

    Any other ending is refused, with `advice`. A device, a number and the random tail of a
    temporary file's name promise no format.
    """
    ending = path.suffix.lower()
    if ending in endings:
        return ending
    if ending in _NEUTRAL_ENDINGS or not re.fullmatch(r"\.(7z|[a-z][a-z0-9]{0,7})", ending):
        return None
    message = f"Cannot write {path} as {ending}: its name must end in {' or '.join(endings)}."
    raise CofieldError(f"{message} {advice}".rstrip())
