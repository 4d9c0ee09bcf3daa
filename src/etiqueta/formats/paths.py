"""The files that a user's paths name."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from etiqueta.atomic import FilePath, check_input
from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.log import Notes
from etiqueta.formats.records.hub import is_address, is_saved_dataset, local_folder
from etiqueta.formats.spans.brat import CONFIGURATION, partner

Paths = FilePath | Iterable[FilePath]

_SPLIT = re.compile(r"(?i)(?<![a-z])(train|test)(?![a-z])")
_NOT_DATA = re.compile(
    r"(?i)(?:readme|leia-?me|licen[cs]e|licen[cç]a|copying|contributing)(?:[.-].*)?"
    r"|thumbs\.db|desktop\.ini|__MACOSX|__pycache__|\..*|~\$.*|.*~"
)
_UNANNOTATED = "INITIAL_CAS"
"""The name of a document as it was imported, which lies beside each annotator's copy."""


def expand_paths(paths: Paths) -> list[Path]:
    """The files that paths name, in the order given, with each folder or glob sorted.

    Folders and globs leave out hidden files, READMEs and licences. `-` is standard input.
    """
    return [file for name in _names(paths) for file in _expand(name)]


def input_paths(paths: Paths, notes: Notes | None = None) -> list[Path]:
    """What there is to read: a dataset is one path, and a brat pair is its `.ann`.

    With `notes`, labels are wanted, so the texts among brat's that have no `.ann` are left out.
    """
    files: list[Path] = []
    for name in _names(paths):
        home = os.path.expanduser(name)  # noqa: PTH111
        if is_address(name) or is_saved_dataset(home):
            files.append(Path(home))
        else:
            files += _corpus_files(name, Path(home), Notes() if notes is None else notes)
    annotated = [file for file in files if file.suffix.lower() == ".ann"]
    texts = {partner(file, ".txt") for file in annotated}
    folders = {file.parent for file in annotated}
    kept = []
    for file in files:
        if annotated and (file in texts or file.name in CONFIGURATION):
            continue
        if notes is not None and file.parent in folders and file.suffix.lower() == ".txt":
            notes.add("texts left out because they have no .ann file")
        else:
            kept.append(file)
    return kept


def _corpus_files(name: str, path: Path, notes: Notes) -> list[Path]:
    every = _expand(name)
    files = _annotated_files(path, every, notes)
    for file in set(every) - set(files):  # Not read, but part of the input all the same.
        check_input(file)
    splits = {match[1].lower() for file in files if (match := _SPLIT.search(file.stem))}
    if splits >= {"train", "test"}:
        notes.add("files of both training and test splits, read as one corpus", len(files))
    return files


def local_files(paths: Paths) -> list[Path]:
    """Every file on this machine that reading `paths` may open."""
    files = []
    for name in _names(paths):
        if not is_address(name):
            files += _expand(name)
        elif folder := local_folder(name):
            files += _walk(folder)
    others = {".ann": ".txt", ".txt": ".ann"}
    partners = (partner(f, others[f.suffix.lower()]) for f in files if f.suffix.lower() in others)
    return list(dict.fromkeys([*files, *filter(Path.is_file, partners)]))


def _names(paths: Paths) -> list[str]:
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise DataError("no input files were given")
    return [os.fspath(path) for path in given]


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


def _annotated_files(folder: Path, files: list[Path], notes: Notes) -> list[Path]:
    """Of an INCEpTION project, each document as it was curated, or else as it was annotated."""
    if any(file.parent == folder and file.match("exportedproject*.json") for file in files):
        curated, annotated = (
            [file for file in files if file.parent.parent == folder / name]
            for name in ("curation", "annotation")
        )
        done = {file.parent.name for file in curated}
        files = curated + [file for file in annotated if file.parent.name not in done]
        if not files:
            cause = "the project has no annotations as text; export it with WebAnno TSV v3.x"
            raise DataError(cause, folder)
    kept = [file for file in files if file.stem != _UNANNOTATED] or files
    untouched = {file.parent for file in files} - {file.parent for file in kept}
    notes.add("documents left out because nobody has annotated them", len(untouched))
    return kept
