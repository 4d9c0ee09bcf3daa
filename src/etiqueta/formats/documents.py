"""Documents from files, folders, globs and datasets, and to a file or standard output."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from etiqueta.atomic import FilePath, OverwriteError, check_input, sparing_inputs
from etiqueta.errors import DataError
from etiqueta.formats.catalog import CATALOG, WRITTEN_FORMATS, format_named, format_of_extension
from etiqueta.formats.detection.format import detect
from etiqueta.formats.encoding import encode_output
from etiqueta.formats.log import ReadLog
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.output.streams import grouped, is_stdout, opened_output, packed
from etiqueta.formats.paths import Paths, input_paths
from etiqueta.formats.source import ErrorHandler, ReadOptions, Source
from etiqueta.formats.spans.brat import partner
from etiqueta.formats.tokens.cleanup import cleaned
from etiqueta.formats.tokens.rows import is_double_spaced
from etiqueta.text.document import Document

_DEFAULTS = ReadOptions()
_REMEMBERED = 100_000


def read_documents(
    paths: Paths,
    options: ReadOptions = _DEFAULTS,
    *,
    labelled: bool = False,
    on_error: ErrorHandler | None = None,
    log: ReadLog | None = None,
    split: str | None = None,
    strict: bool = False,
) -> Iterator[Document]:
    """Stream the documents in files of any format, in order.

    With `labelled` the caller needs labels, so raw text and an empty corpus are errors.
    With either that or `strict`, so is a record whose spans do not fit its text.
    `on_error` is given the error of each bad record, or of each unreadable file among several,
    and reading goes on after it. What was left out or changed goes to `log`, or else is logged
    as a warning at the end. `split` is the one to take from a dataset whose address names none.
    """
    if options.format is not None:
        format_named(options.format)
    own = log or ReadLog()
    files = input_paths(paths, own.notes if labelled else None)
    documents = _read_files(files, Source("", options, labelled, on_error, own, split, strict))
    return documents if log else own.notes.warned_after(documents)


def read_source(source: Source, name: str) -> Iterator[Document]:
    """The documents of one file, whose format is known."""
    source.log.formats[name] += 1
    if Path(source.path).suffix.lower() == ".txt":
        check_input(partner(source.path, ".ann"))
    documents = CATALOG[name].read(source)
    return cleaned(documents, source.options, source.log.notes, source.name)


def _note_repeated_text(document: Document, labellings: dict[int, int], log: ReadLog) -> None:
    """Tools export a text once for each annotator, even for one who never opened it."""
    spans = (span for each in document.spans.values() for span in each)
    text, labels = hash(document.text), hash(frozenset((s.start, s.end, s.label) for s in spans))
    if labellings.get(text, labels) != labels:
        log.notes.add("texts that come again with other spans, as from another annotator")
    elif len(labellings) < _REMEMBERED:
        labellings[text] = labels


def _read_files(files: list[Path], like: Source) -> Iterator[Document]:
    several = len(files) > 1
    empty = True
    labellings: dict[int, int] = {}
    for file in files:
        source = replace(like, path=os.fspath(file))
        try:
            name = detect(source)
            for document in read_source(source, name):
                if CATALOG[name].holds == "text" and like.labelled:
                    raise source.error("is read as raw text, which has no labels")
                if CATALOG[name].holds == "text" and several:
                    document.meta["file"] = source.name
                if like.options.format is None and is_double_spaced(document):
                    raise source.error(
                        "a blank line follows every word, so each would be a sentence; remove "
                        "those lines, or name the format with --from to keep them"
                    )
                if like.labelled and document.spans:
                    _note_repeated_text(document, labellings, like.log)
                empty = False
                yield document
        except DataError as error:
            if like.on_error is None or not several or isinstance(error, OverwriteError):
                raise
            like.on_error(error)
    if like.labelled and empty:
        cause = "; ".join(["there are no labelled sentences", *like.log.notes.lines()])
        raise DataError(cause, None if several else source.name)


def output_format(
    path: FilePath | None, format: str | None = None, default: str | None = None
) -> str:
    """The format that was asked for, or else the one of the path's extension, or `default`."""
    name = format or (None if path is None else format_of_extension(path)) or default
    if name is None:
        cause = f"name the output format with --to: {', '.join(WRITTEN_FORMATS)}"
        raise DataError(cause, None if is_stdout(path) else path)
    known = format_named(name)
    if known not in WRITTEN_FORMATS:
        raise DataError(f"{known} is only read; the output is one of: {', '.join(WRITTEN_FORMATS)}")
    return known


def make_writer(format: str, first: Document | None = None, *, label: str | None = None) -> Writer:
    """The writer for a file whose first document is `first`, which settles a CSV's columns."""
    writer = CATALOG[output_format(None, format)].writer
    if writer is None:
        raise DataError(f"{format} cannot be written a document at a time; write jsonl")
    return writer(first, label)


def write_documents(
    documents: Iterable[Document],
    path: FilePath | None = None,
    format: str | None = None,
    *,
    label: str | None = None,
) -> None:
    """Stream documents to `path`, which is replaced only once all are written.

    None or `-` is standard output, and a name that ends in `.gz` is compressed. `label` picks the
    one column, or kind of span, for the formats that cannot hold them all. A file that
    `documents` are being read from is refused as `path`.
    """
    name = output_format(path, format)
    if write_all := CATALOG[name].write_all:
        with sparing_inputs(path):
            write_all(documents, path, label)
        return
    with sparing_inputs(path), opened_output(path) as stream:
        groups = grouped(documents)
        group, index = next(groups), 0
        writer = make_writer(name, group[0] if group else None, label=label)
        stream.write(packed(encode_output(writer.header), path))
        while group:
            stream.write(packed(writer.render_all(group, index), path))
            index += len(group)
            group = next(groups, [])
        stream.write(packed(writer.footer.encode(), path))
