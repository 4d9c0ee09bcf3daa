"""Lists of names: a name a line, or a table of names and their categories."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from etiqueta.errors import DataError
from etiqueta.formats.encoding import read_lines
from etiqueta.formats.records.csv_files import read_rows

MAX_CATEGORIES = 500
MAX_NAME = 1000

_TITLE_ROWS = 20
_NAME_HEADS = {"name", "nome", "entity", "entidade", "text", "texto", "term", "termo"}
_CATEGORY_HEADS = {"category", "categoria", "type", "tipo", "class", "classe", "label", "etiqueta"}


def read_names(path: Path, category: str | None = None) -> tuple[list[str], list[str]]:
    """A list's names and the category of each: `category`, else its row's, else the file's name."""
    names, categories, seen = [], [], set()
    for line, name, own in _entries(path, category):
        if len(name) > MAX_NAME:
            raise DataError(f"a name has at most {MAX_NAME} characters", path, line)
        if not name or not own:
            raise DataError(f"the row has no {'category' if name else 'name'}", path, line)
        names.append(name)
        categories.append(own)
        seen.add(own)
        if len(seen) > MAX_CATEGORIES:
            cause = f"over {MAX_CATEGORIES} categories: head the columns `name` and `category`"
            raise DataError(cause, path, line)
    if not names:
        raise DataError("the list has no names", path)
    return names, categories


def _entries(path: Path, category: str | None) -> Iterator[tuple[int, str, str]]:
    is_plain = category is not None and not {".csv", ".tsv"} & set(map(str.lower, path.suffixes))
    rows = _whole_lines(path) if is_plain else read_rows(path)
    rows = _past_title(rows)
    if (top := next(rows, None)) is None:
        return
    heads = [cell.lower() for cell in top[1]]
    name_at = next((at for at, head in enumerate(heads) if head in _NAME_HEADS), None)
    category_at = next((at for at, head in enumerate(heads) if head in _CATEGORY_HEADS), None)
    if name_at is None and category_at is None:
        rows = chain([top], rows)
        name_at, category_at = 0, 1 if len(heads) > 1 else None
    elif name_at is None:
        name_at = int(category_at == 0)
    default = category or path.name.partition(".")[0].upper()
    for line, cells in rows:
        name = cells[name_at] if name_at < len(cells) else ""
        if category is not None or (category_at is None and len(cells) <= len(heads)):
            yield line, name, default
        else:
            at = len(heads) if category_at is None else category_at
            yield line, name, cells[at] if at < len(cells) else ""


def _past_title(rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    """Lines of one cell above a header of several are a title or notes, not names."""
    opening = list(islice(rows, _TITLE_ROWS))
    at = next((at for at, (_, cells) in enumerate(opening) if len(cells) > 1), 0)
    has_header = at > 0 and not _NAME_HEADS.isdisjoint(map(str.lower, opening[at][1]))
    return chain(opening[at if has_header else 0 :], rows)


def _whole_lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Commas and quotation marks are then part of the names."""
    lines = enumerate(map(str.strip, read_lines(path)), start=1)
    return ((number, [line.partition("\t")[0].strip()]) for number, line in lines if line)
