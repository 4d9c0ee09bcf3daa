"""Documents from files, folders, globs and standard input."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from etiqueta.errors import DataError
from etiqueta.formats.catalog import FORMATS, format_named
from etiqueta.formats.detection.format import detect
from etiqueta.formats.encoding import STDIN, FilePath
from etiqueta.formats.source import ErrorHandler, ReadOptions, Source
from etiqueta.formats.tokens.rows import is_double_spaced
from etiqueta.text.document import Document

Paths = FilePath | Iterable[FilePath]

_DEFAULTS = ReadOptions()
_NOT_DATA = re.compile(
    r"(?i)(?:readme|leia-?me|licen[cs]e|licen[cç]a|copying|contributing)(?:[.-].*)?"
    r"|thumbs\.db|desktop\.ini|__MACOSX|__pycache__|\..*|~\$.*|.*~"
)


def expand_paths(paths: Paths) -> list[Path]:
    """The files that paths name, in the order given, with each folder or glob sorted.

    Folders and globs leave out hidden files, READMEs and licences. `-` is standard input.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise DataError("no input files were given")
    return [file for path in given for file in _expand(os.fspath(path))]


def _expand(name: str) -> list[Path]:
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's own raises for an unknown user)
    try:
        if not name:
            raise DataError("the path is empty")
        if name == STDIN or (path.exists() and not path.is_dir()):
            return [path]
        if path.is_dir():
            files, cause = _walk(path), "the folder has no files to read"
        else:
            matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
            files = list(dict.fromkeys(file for match in matches for file in _data_files(match)))
            cause = "no files match" if glob.escape(name) != name else "no such file or folder"
    except OSError as error:
        raise DataError(f"cannot be read: {error.strerror}", error.filename or name) from None
    if not files:
        raise DataError(cause, name)
    return files


def _data_files(path: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    if _NOT_DATA.fullmatch(path.name):
        return []
    return _walk(path, above) if path.is_dir() else [path]


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    real = folder.resolve()
    if real in above:  # A link back to a folder that holds it.
        return []
    return [file for path in sorted(folder.iterdir()) for file in _data_files(path, (*above, real))]


def detect_format(
    path: FilePath, options: ReadOptions = _DEFAULTS, *, labelled: bool = False
) -> str:
    """The name of a file's format. This uses up a pipe, so do not ask it of standard input."""
    return detect(Source(path, options, labelled))


def read_documents(
    paths: Paths,
    options: ReadOptions = _DEFAULTS,
    *,
    labelled: bool = False,
    on_error: ErrorHandler | None = None,
) -> Iterator[Document]:
    """Stream the documents in files of any format, in order.

    With `labelled` the caller needs labels, so raw text and an empty corpus are errors.
    `on_error` is given the error of each bad record, or of each unreadable file among several,
    and reading goes on after it.
    """
    if options.format is not None:
        format_named(options.format)
    return _read_files(expand_paths(paths), options, labelled, on_error)


def _read_files(
    files: list[Path], options: ReadOptions, labelled: bool, on_error: ErrorHandler | None
) -> Iterator[Document]:
    several = len(files) > 1
    empty = True
    for file in files:
        source = Source(os.fspath(file), options, labelled, on_error)
        try:
            name = detect(source)
            for document in FORMATS[name].read(source):
                if name in ("text", "lines") and labelled:
                    raise source.error("is read as raw text, which has no labels")
                if name in ("text", "lines") and several:
                    document.meta["file"] = source.name
                if options.format is None and is_double_spaced(document):
                    raise source.error(
                        "a blank line follows every word, so each would be a sentence; remove "
                        "those lines, or name the format with --from to keep them"
                    )
                empty = False
                yield document
        except DataError as error:
            if on_error is None or not several:
                raise
            on_error(error)
    if labelled and empty:
        raise DataError("there are no labelled sentences", None if several else source.name)
