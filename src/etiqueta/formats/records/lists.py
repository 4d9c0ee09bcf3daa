"""Sentences that a program holds as lists of pairs, and many sentences as one document."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.origin import Layout, layout_of
from etiqueta.formats.records.token_rows import label_strings
from etiqueta.formats.records.values import as_list
from etiqueta.formats.source import PIECE_WORDS
from etiqueta.text.document import LABEL, POS, WORD, Document

Columns = dict[str, Sequence[Any]]

_UNNAMED = Layout(words_only=True)


def loose_documents(items: Iterable[Columns | Document]) -> Iterator[Document]:
    """Runs of single sentences as documents of bounded size. Other documents pass as they are."""
    run: list[Columns] = []
    layout, size = _UNNAMED, 0
    for item in items:
        own, columns = _UNNAMED, item
        if isinstance(item, Document):
            own, columns = layout_of(item), item.columns  # type: ignore[assignment]
        assert isinstance(columns, dict)
        is_sentence = own is _UNNAMED or (own.words_only and WORD in own.fields and _is_row(item))
        if is_sentence and not len(columns[WORD]):
            continue
        joins = is_sentence and size < PIECE_WORDS and (own is layout or own == layout)
        if run and not (joins and columns.keys() == run[0].keys()):
            yield _document(run, layout)
            run, size = [], 0
        if is_sentence:
            run.append(columns)
            layout, size = own, size + len(columns[WORD])
        elif isinstance(item, Document):
            yield item
    if run:
        yield _document(run, layout)


def _is_row(item: Any) -> bool:
    return type(item.source) is Layout and len(item.lengths) < 2 and not item.spans


def _document(rows: list[Columns], layout: Layout) -> Document:
    columns = {key: list(chain.from_iterable(row[key] for row in rows)) for key in rows[0]}
    words = columns.pop(WORD)
    strings = {WORD: words if set(map(type, words)) == {str} else list(map(str, words))}
    strings |= {key: label_strings(values, key) for key, values in columns.items()}
    document = Document.from_columns(strings, [len(row[WORD]) for row in rows])
    document.is_loose, document.source = True, layout
    return document


def sentence_columns(given: Any, number: int) -> Columns:
    """From a `(words, labels)` tuple of lists, or from `(word, label)` rows."""
    item = given if isinstance(given, Sequence) else as_list(given)
    kinds = {object} if item is None else set(map(type, item))
    if not all(issubclass(kind, list | tuple) or kind.__name__ == "ndarray" for kind in kinds):
        raise DataError(
            f"sentence {number} must be a list of (word, label) pairs, got {given!r:.60}"
        )
    if not item:
        return {WORD: [], LABEL: []}
    try:
        by_column = isinstance(item, tuple) and not any(issubclass(k, tuple) for k in kinds)
        columns = item if by_column else list(zip(*item, strict=True))
    except ValueError:
        raise DataError(f"sentence {number} has rows of different lengths") from None
    if len(columns) not in (2, 3):
        raise DataError(
            f"sentence {number} has {len(columns)} columns; expected (word, label) or "
            "(word, pos, label), or a mapping that names them"
        )
    names = (WORD, LABEL) if len(columns) == 2 else (WORD, POS, LABEL)
    for name, values in zip(names, columns, strict=True):
        if len(values) != (size := len(columns[0])):
            raise DataError(
                f"sentence {number} has {size} words and {len(values)} values of {name!r}"
            )
    return dict(zip(names, columns, strict=True))
