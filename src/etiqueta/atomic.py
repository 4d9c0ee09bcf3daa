"""Writing a file so that it is either whole or untouched, and never over an input."""

from __future__ import annotations

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from signal import SIG_DFL, SIGTERM, getsignal, signal
from threading import current_thread, main_thread

from etiqueta.errors import DataError, WriteError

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


def is_same_file(source: FilePath, target: FilePath) -> bool:
    read, written = regular_file(source, 0), regular_file(target, 1)
    return bool(read and written and os.path.samestat(read, written))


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
        if is_same_file(path, output):
            name = path if os.fspath(output) == "-" else output
            raise OverwriteError("is both read and written; give the output another name", name)


def check_writable(path: FilePath) -> None:
    """Refuse an output file now, rather than after the work that would fill it."""
    target = Path(path)
    if target.is_dir():
        raise DataError("is a folder; give a file name", path)
    if target.exists() and not os.access(target, os.W_OK):
        raise DataError("cannot be written: permission denied", path)
    if target.is_file() or not target.exists():
        check_folder(target.resolve().parent, path)


def check_folder(path: FilePath, name: FilePath | None = None) -> None:
    """Refuse a folder, new or not, in which no file can be made. The message gives `name`."""
    folder = Path(path).absolute()
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not nearest.is_dir():
        raise DataError(f"cannot be written: {nearest} is not a folder", name or path)
    try:  # Permissions do not show a read-only or a special file system; trying does.
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        cause = f"no file can be made in {nearest} ({str(error.strerror).lower()})"
        raise DataError(f"cannot be written: {cause}", name or path) from None


@contextmanager
def writing(name: FilePath) -> Iterator[None]:
    """Within the block, an error of the system, such as a full disk, names the output."""
    try:
        yield
    except (BrokenPipeError, WriteError):
        raise
    except OSError as error:
        failure = WriteError(f"cannot be written: {error.strerror or error}", name)
        failure.errno, failure.strerror = error.errno, error.strerror
        raise failure from None


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    check_writable(path)
    with writing(path):
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)  # A device or a pipe, such as /dev/stdout, must not be replaced.
            return
        target = Path(path).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.part")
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
    """Yield a scratch folder whose files appear in `path` only if the block succeeds.

    An empty folder that is there is filled and not replaced, since a shell may be inside it.
    """
    target = Path(path).resolve()
    check_folder(target, path)
    is_there = target.exists()
    home, name = (target, "") if is_there else (target.parent, target.name[:60])
    abandoned = set(target.glob("..*.part"))
    if is_there and set(target.iterdir()) - abandoned:
        raise DataError("is there already; name a new or an empty folder", path)
    scratch = home / f".{name}.{os.urandom(4).hex()}.part"
    try:
        with writing(path), _ending_cleanly():
            scratch.mkdir(parents=True)
            yield scratch
            for each in list(scratch.iterdir()) if is_there else [scratch]:
                each.rename(target / each.name if is_there else target)
    finally:
        for each in (scratch, *abandoned):
            shutil.rmtree(each, ignore_errors=True)


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Within the block, SIGTERM runs the `finally` clauses, unless the program handles it."""
    is_ours = current_thread() is main_thread() and getsignal(SIGTERM) is SIG_DFL
    if is_ours:
        signal(SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        if is_ours:
            signal(SIGTERM, SIG_DFL)
