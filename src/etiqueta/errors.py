"""The one family of exceptions that bad input raises."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class EtiquetaError(ValueError):
    """Bad input. Prints as one line: ``file:line: cause``."""

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, path, line)
        self.cause = cause
        self.path = path
        self.line = line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause if self.line is None else f"line {self.line}: {self.cause}"
        place = self.path if self.line is None else f"{self.path}:{self.line}"
        return f"{place}: {self.cause}"


class DataError(EtiquetaError):
    """A text, corpus, word list or argument that cannot be read as it stands."""


class WriteError(DataError, OSError):
    """An output that the system refuses, as when the disk is full."""


class RecipeError(EtiquetaError):
    """A recipe, option, template or rule that is wrong."""


class GrammarError(EtiquetaError):
    """A local grammar that cannot be compiled."""


class ModelError(EtiquetaError):
    """A model file that cannot be opened, or a request that its model cannot serve."""


class DeviceError(EtiquetaError):
    """A device that this machine does not have."""


class SettingWarning(UserWarning):
    """A setting that does nothing, or not what it seems to. The work goes on."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or all of them."""
    choices = sorted(known)
    if nearest := get_close_matches(name, choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    shown = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"expected one of: {shown}"
