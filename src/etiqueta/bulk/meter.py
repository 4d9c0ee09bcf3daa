"""Progress on standard error: a live line for a person, a line now and then for a log file."""

from __future__ import annotations

import sys
import time

_FEW_WORDS = 20_000
_SECONDS_LIVE = 0.5
_SECONDS_IN_LOG = 30.0


class Meter:
    """Says nothing of a job that is over at once."""

    def __init__(self, *, quiet: bool, to_stdout: bool) -> None:
        self.documents = self.words = 0
        self._quiet = quiet
        # A line that rewrites itself would be torn by output on the same screen.
        self._is_live = sys.stderr.isatty() and not to_stdout
        self._start = self._shown = time.monotonic()
        self._width = 0

    def add(self, documents: int, words: int) -> None:
        self.documents += documents
        self.words += words
        pause = _SECONDS_LIVE if self._is_live else _SECONDS_IN_LOG
        if time.monotonic() - self._shown >= pause and self.words >= _FEW_WORDS:
            self._shown = time.monotonic()
            self.say(self._status(), stays=not self._is_live)

    def finish(self) -> None:
        if self.words >= _FEW_WORDS:
            self.say(f"tagged {self._status()}")

    def say(self, line: str, stays: bool = True) -> None:
        self.clear()
        if not self._quiet:
            print(line, end="\n" if stays else "", file=sys.stderr, flush=True)
            self._width = 0 if stays else len(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def _status(self) -> str:
        seconds = max(time.monotonic() - self._start, 1e-3)
        return (
            f"{self.documents:,} document{'s' * (self.documents != 1)}, {self.words:,} words "
            f"in {seconds:.1f} s ({self.words / seconds:,.0f} words/s)"
        )
