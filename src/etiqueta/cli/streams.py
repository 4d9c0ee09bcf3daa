"""Standard output and error, made to outlast a reader that closes them."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


def is_stdout(path: str) -> bool:
    """Whether an output is `-`, or another name for the pipe, such as `/dev/stdout`."""
    with suppress(OSError):
        return path == "-" or os.path.samestat(os.stat(path), os.fstat(1))  # noqa: PTH116
    return False


class _Messages:
    """A stream that drops what it cannot write, so that the work goes on."""

    def __init__(self, stream: Any, errors: type[OSError]) -> None:
        self._stream, self._errors = stream, errors

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with _silenced_by(self._errors, self._stream):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with _silenced_by(self._errors, self._stream):
            self._stream.flush()


@contextmanager
def _silenced_by(errors: type[OSError], stream: Any) -> Iterator[None]:
    """After an error the stream goes nowhere, also for child processes and the flush at exit."""
    try:
        yield
    except errors:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def standard_streams(writes_files: bool) -> Iterator[None]:
    """If the command `writes_files`, standard output too has only messages."""
    usual = sys.stdout, sys.stderr
    out, errors = (each or open(os.devnull, "w") for each in usual)  # noqa: PTH123, SIM115
    if isinstance(out, io.TextIOWrapper):  # Windows gives a pipe a code page with no emoji.
        out.reconfigure(encoding=None if out.isatty() else "utf-8", errors="backslashreplace")
    sys.stdout = _Messages(out, BrokenPipeError) if writes_files else out
    sys.stderr = _Messages(errors, OSError)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = usual
        with _silenced_by(OSError, out):
            out.flush()
