"""Sentences that a program holds: lists of pairs, mappings of columns, the rows of a Dataset."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from typing import Any

from etiqueta.errors import DataError
from etiqueta.text.document import ENTITIES, LABEL, NOUN_PHRASES, POS, UNLABELLED, WORD, Document

WORD_FIELDS = (WORD, "words", "tokens", "forms")
ALIASES = {
    **dict.fromkeys(WORD_FIELDS, WORD),
    **dict.fromkeys(("upos", "pos_tags"), POS),
    **dict.fromkeys(("labels", "tags"), LABEL),
    "ner_tags": ENTITIES,
    "chunk_tags": NOUN_PHRASES,
}


def class_names(dataset: object) -> dict[str, list[str]]:
    """The names behind the integer labels of a Dataset's columns."""
    features = getattr(dataset, "features", None) or {}
    inner: dict[str, Any] = {
        name: getattr(feature, "feature", None) for name, feature in features.items()
    }
    return {name: feature.names for name, feature in inner.items() if hasattr(feature, "names")}


def sentence_documents(
    sentences: Iterable[tuple[int, Any]], classes: Mapping[str, list[str]]
) -> Iterator[Document]:
    """Numbered sentences as a few loose documents, since one for each would be slow to make."""
    for keys, rows in _runs(_columns(item, number) for number, item in sentences):
        columns = {}
        for key in keys:
            values = list(chain.from_iterable(row[key] for row in rows))
            if key in classes:
                values = [None if v is None or v < 0 else classes[key][v] for v in values]
            if set(map(type, values)) != {str}:
                values = [UNLABELLED if value is None else str(value) for value in values]
            columns[ALIASES.get(key, key)] = values
        document = Document.from_columns(columns, [n for row in rows if (n := len(row[keys[0]]))])
        document.is_loose = True
        yield document


def _runs(rows: Iterable[dict[str, Any]]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for keys, run in groupby(rows, tuple):
        while piece := list(islice(run, 1000)):
            yield keys, piece


def _columns(item: Any, number: int) -> dict[str, Sequence[Any]]:
    """From a mapping of columns, a `(words, labels)` tuple of lists, or `(word, label)` rows."""
    if isinstance(item, Mapping):
        columns = {key: value for key, value in item.items() if isinstance(value, list | tuple)}
    else:
        columns = _unnamed_columns(item, number)
    words = next((columns[key] for key in WORD_FIELDS if key in columns), None)
    if words is None:
        raise DataError(f"sentence {number} has no list of words under {', '.join(WORD_FIELDS)}")
    for key, values in columns.items():
        if len(values) != len(words):
            raise DataError(
                f"sentence {number} has {len(words)} words and {len(values)} values of {key!r}"
            )
    return dict(columns)


def _unnamed_columns(item: Any, number: int) -> dict[str, Any]:
    kinds = set(map(type, item)) if isinstance(item, Sequence) else {object}
    if not all(issubclass(kind, list | tuple) for kind in kinds):
        raise DataError(
            f"sentence {number} must be a list of (word, label) pairs, got {item!r:.60}"
        )
    if not item:
        return {WORD: [], LABEL: []}
    try:
        by_column = isinstance(item, tuple) and kinds == {list}
        columns = item if by_column else list(zip(*item, strict=True))
    except ValueError:
        raise DataError(f"sentence {number} has rows of different lengths") from None
    if len(columns) not in (2, 3):
        raise DataError(
            f"sentence {number} has {len(columns)} columns; expected (word, label) or "
            "(word, pos, label), or a mapping that names them"
        )
    return dict(
        zip((WORD, LABEL) if len(columns) == 2 else (WORD, POS, LABEL), columns, strict=True)
    )
