"""Documents to a file or to standard output."""

from __future__ import annotations

import gzip
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO, cast

from etiqueta.atomic import replacing
from etiqueta.errors import DataError
from etiqueta.formats.catalog import FORMATS, format_named, format_of_extension
from etiqueta.formats.encoding import STDIN, FilePath
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.records.parquet import write_parquet
from etiqueta.text.document import Document


def output_format(
    path: FilePath | None, format: str | None = None, default: str | None = None
) -> str:
    """The format that was asked for, or else the one of the path's extension, or `default`."""
    name = format or (None if path is None else format_of_extension(path)) or default
    if name is None:
        cause = f"name the output format with --to: {', '.join(FORMATS)}"
        raise DataError(cause, None if _is_stdout(path) else path)
    return format_named(name)


def make_writer(format: str, first: Document | None = None, *, label: str | None = None) -> Writer:
    """The writer for a file whose first document is `first`, which settles a CSV's columns."""
    writer = FORMATS[format_named(format)].writer
    if writer is None:
        raise DataError(f"{format} cannot be written a document at a time; write jsonl")
    return writer(first, label)


def encode_output(text: str) -> bytes:
    """UTF-8. Half of a surrogate pair, which JSON input can hold, is written as JSON writes it."""
    return text.encode("utf-8", "backslashreplace")


def write_documents(
    documents: Iterable[Document],
    path: FilePath | None = None,
    format: str | None = None,
    *,
    label: str | None = None,
) -> None:
    """Stream documents to `path`, which is replaced only once all are written.

    None or `-` is standard output, and a name that ends in `.gz` is compressed. `label` picks the
    one column, or kind of span, for the formats that cannot hold them all.
    """
    name = output_format(path, format)
    with opened_output(path) as stream:
        if name == "parquet":
            write_parquet(documents, stream)
            return
        rest = iter(documents)
        first = list(islice(rest, 1))
        writer = make_writer(name, first[0] if first else None, label=label)
        stream.write(encode_output(writer.header))
        for index, document in enumerate(chain(first, rest)):
            stream.write(encode_output(writer.render(document, index)))
        stream.write(encode_output(writer.footer))


def _is_stdout(path: FilePath | None) -> bool:
    return path is None or os.fspath(path) == STDIN


class _TextOutput(io.RawIOBase):
    """Standard output in a notebook, which takes text only."""

    def write(self, data: bytes) -> int:  # type: ignore[override]
        sys.stdout.write(data.decode())
        return len(data)


@contextmanager
def opened_output(path: FilePath | None) -> Iterator[IO[bytes]]:
    if path is None or _is_stdout(path):
        sys.stdout.flush()
        yield getattr(sys.stdout, "buffer", None) or cast("IO[bytes]", _TextOutput())
        sys.stdout.flush()
        return
    try:
        with replacing(path) as scratch, scratch.open("wb") as stream:
            if not os.fspath(path).lower().endswith(".gz"):
                yield stream
                return
            # With no name or time inside, the same documents give the same bytes.
            with gzip.GzipFile("", "wb", 4, stream, mtime=0) as packed:
                yield cast("IO[bytes]", packed)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"cannot be written: {error.strerror or error}", path) from None
