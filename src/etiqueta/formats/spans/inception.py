"""Which files of an INCEpTION or WebAnno project's export hold its corpus."""

from __future__ import annotations

from pathlib import Path

from etiqueta.errors import DataError
from etiqueta.formats.log import Notes

_UNANNOTATED = "INITIAL_CAS"
"""The name of a document as it was imported, which lies beside each annotator's copy."""


def corpus_part(folder: Path, files: list[Path], notes: Notes) -> list[Path]:
    """Of a project, each document as it was curated, or else as it was annotated."""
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
