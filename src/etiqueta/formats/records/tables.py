"""Rows of cells, as spreadsheets save them: separated by commas, semicolons or tabs."""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from etiqueta.errors import DataError
from etiqueta.formats.encoding import MAX_LINE, FilePath
from etiqueta.formats.source import ReadOptions, Source


def read_rows(
    path: FilePath, encoding: str | None = None, delimiter: str | None = None
) -> Iterator[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row that is not empty.

    The delimiter is detected. Where no delimiter divides most rows, each line is one cell.
    """
    for line, cells in table_rows(
        Source(path, ReadOptions(encoding=encoding, delimiter=delimiter))
    ):
        trimmed = [cell.strip() for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        if trimmed:
            yield line, trimmed


def _parse(lines: list[str], delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(filter(None, csv.reader(lines, delimiter=delimiter)))
    return rows


def sniff_delimiter(source: Source) -> str | None:
    """The delimiter that divides the first rows most evenly, if any divides half of them."""
    if given := source.options.delimiter:
        if len(given) != 1 or given in '"\n\r':
            raise source.error(f"the delimiter of a table is one character, unlike {given!r}")
        return given
    if source.sample[0] in ("sep=,", "sep=;", "sep=\t", "sep=|"):
        return source.sample[0][-1]
    lines = [line for line in source.sample if not line.startswith(("# ", "#\t"))]
    best, best_share = None, 0.49
    for delimiter in "\t;,":
        widths = Counter(map(len, _parse(lines, delimiter)))
        share = max((n for width, n in widths.items() if width > 1), default=0) / (
            widths.total() or 1
        )
        if share > best_share:
            best, best_share = delimiter, share
    return best


def _is_quoted(source: Source, delimiter: str) -> bool:
    """Whether quotation marks enclose cells. In many tab-separated files they are just text."""
    if delimiter != "\t":
        return True
    try:
        rows = list(csv.reader(source.sample, delimiter=delimiter, strict=True))
    except csv.Error:
        return False
    return not any("\t" in cell for row in rows for cell in row)


def table_rows(source: Source, delimiter: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """Every row as it stands, with the number of its first line."""
    csv.field_size_limit(MAX_LINE)
    delimiter = delimiter or sniff_delimiter(source) or "\t"
    reader = csv.reader(
        (f"{line}\n" for line in source.lines()),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if _is_quoted(source, delimiter) else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    while True:
        line = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            cause = 'a quoted cell is not closed; a " inside a cell is written twice'
            source.reject(DataError(cause), line)
            continue
        if line > 1 or delimiter.join(cells) != f"sep={delimiter}":
            yield line, cells
