"""Documents to a file or to standard output."""

from __future__ import annotations

from collections.abc import Iterable

from etiqueta.atomic import sparing_inputs
from etiqueta.errors import DataError
from etiqueta.formats.catalog import CATALOG, WRITTEN_FORMATS, format_named, format_of_extension
from etiqueta.formats.encoding import FilePath, encode_output
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.output.streams import grouped, is_stdout, opened_output, packed
from etiqueta.text.document import Document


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
