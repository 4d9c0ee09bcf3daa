"""Writing a file so that it is either whole or untouched, and never over an input."""

from __future__ import annotations

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from etiqueta.errors import DataError

FilePath = str | os.PathLike[str]

_OUTPUTS: ContextVar[tuple[FilePath, ...]] = ContextVar("outputs", default=())


def regular_file(path: FilePath, descriptor: int) -> os.stat_result | None:
    """The status of a file, or for `-` of the one that the shell opened at `descriptor`."""
    try:
        if os.fspath(path) == "-":
            status = os.fstat(descriptor)
        else:  # Resolved first, since `missing/../file` is written as `file`.
            status = Path(path).resolve().stat() if descriptor else Path(path).stat()
    except (OSError, ValueError, RuntimeError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


@contextmanager
def sparing_inputs(*outputs: FilePath | None) -> Iterator[None]:
    """Within the block, `check_input` refuses these files, under any name or link."""
    token = _OUTPUTS.set((*_OUTPUTS.get(), *filter(None, outputs)))
    try:
        yield
    finally:
        _OUTPUTS.reset(token)


class OverwriteError(DataError):
    """Not a fault of the input, so `--skip-bad` does not pass over it."""


def check_input(path: FilePath) -> None:
    """Whatever opens a user's file calls this first."""
    for output in _OUTPUTS.get():
        read, written = regular_file(path, 0), regular_file(output, 1)
        if read and written and os.path.samestat(read, written):
            name = path if os.fspath(output) == "-" else output
            raise OverwriteError("is both read and written; give the output another name", name)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path now, rather than after the work that would fill it."""
    target = Path(path)
    if target.is_dir():
        raise DataError("is a folder; give a file name", path)
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise DataError(f"cannot be written: {folder} is not a folder", path)
    if not os.access(target if target.exists() else folder, os.W_OK):
        raise DataError("cannot be written: permission denied", path)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # A device or a pipe, such as /dev/stdout, must not be replaced.
        return
    target = Path(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def new_folder(path: FilePath) -> Iterator[Path]:
    """Yield a scratch folder that becomes `path` only if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise DataError("is there already; name a new or an empty folder", path)
    scratch = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        scratch.mkdir(parents=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise DataError(f"cannot be written: {error.strerror or error}", path) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
