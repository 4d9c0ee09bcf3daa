"""An output file that is built in a hidden draft, with a journal of how far the draft is sound.

The journal is replaced only after the bytes that it counts are on disk. So whenever a job dies,
cutting the draft to the journal's size gives the output of exactly the journal's documents.
"""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from etiqueta.bulk.work import Position
from etiqueta.errors import DataError


class Draft:
    """`job` says, under the names that a message uses, all that decides the output."""

    def __init__(self, output: str, job: Mapping[str, Any]) -> None:
        self.output, self.job = output, json.loads(json.dumps(job))
        self.position = Position()
        self._target = Path(output).resolve()
        self._draft, self._journal, self._next_journal = (
            self._target.with_name(f".{self._target.name}.{ending}")
            for ending in ("part", "journal", "journal.part")
        )

    @contextmanager
    def opened(self, resume: bool) -> Iterator[IO[bytes]]:
        """The draft, which ends at `position` and becomes the output if the block succeeds."""
        self._target.parent.mkdir(parents=True, exist_ok=True)
        self._stream = stream = self._draft.open("ab")
        with stream:
            self._lock()
            size = self._recover() if resume and self._journal.exists() else 0
            if not size:
                self._journal.unlink(missing_ok=True)
            stream.truncate(size)
            stream.seek(size)
            try:
                yield stream
                self._sync()
            except BaseException:
                if not self._journal.exists():
                    with suppress(OSError):
                        stream.close()  # Windows removes no open file.
                    self._draft.unlink(missing_ok=True)
                raise
            if sys.platform == "win32":  # It renames no open file; elsewhere the lock must last.
                stream.close()
            if self._target.exists():
                shutil.copymode(self._target, self._draft)
            self._journal.unlink(missing_ok=True)
            self._draft.replace(self._target)

    def record(self, position: Position) -> None:
        """Note that the draft now holds the output of all documents before `position`."""
        self._sync()
        entry = {"job": self.job, "size": self._stream.tell(), "mark": position}
        with self._next_journal.open("w") as file:
            json.dump(entry, file)
            file.flush()
            os.fsync(file.fileno())
        self._next_journal.replace(self._journal)
        self.position = position

    def refusal(self, cause: str) -> DataError:
        return DataError(f"cannot resume: {cause}; run without --resume to start over", self.output)

    def _sync(self) -> None:
        self._stream.flush()
        os.fsync(self._stream.fileno())

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                # Workers outlive a killed job by a moment, but do not inherit this kind of lock.
                fcntl.lockf(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise DataError("another job is writing this file", self.output) from None
            except OSError:
                pass  # Some network file systems have no locks.

    def _recover(self) -> int:
        try:
            entry = json.loads(self._journal.read_bytes())
            size, position = int(entry["size"]), Position(*entry["mark"])
            changed = [name for name, value in self.job.items() if entry["job"].get(name) != value]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise self.refusal("its journal is damaged") from None
        if changed:
            raise self.refusal(f"the {changed[0]} changed since the job began")
        if self._draft.stat().st_size < size:
            raise self.refusal(f"{self._draft.name} is missing or cut short")
        self.position = position
        return size
