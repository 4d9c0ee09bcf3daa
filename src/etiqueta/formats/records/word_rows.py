"""Tables with a word in each row, and the columns that tell their sentences apart."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.detection.headings import heading_names, is_word_heading
from etiqueta.formats.records.mapping import text_field
from etiqueta.formats.source import MAX_SENTENCE, TOO_LONG

SENTENCE_HEADING = re.compile(
    r"(?i)(?:id[ _]?)?(?:sent(?:ence|ença|enca)?|frase)[ _]?(?:#|idx?|n[or]|num(?:ber)?|index)?"
)
_DOCUMENT_HEADING = re.compile(r"(?i)(?:id[ _]?)?(?:doc(?:umento?)?|file|arquivo)[ _]?(?:#|idx?)?")
_INDEX_HEADING = re.compile(r"(?i)|idx?|index|unnamed: 0|__index_level_0__")
_SAMPLE_ROWS = 200
_LONGEST_SENTENCES = 100


def sentence_keys(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[int]:
    """The columns in which a new value opens a sentence. `rows` are the first of the table."""
    keys = [at for at, name in enumerate(names) if SENTENCE_HEADING.fullmatch(name)][:1]
    if keys:  # Each document may number its sentences afresh.
        return keys + [at for at, name in enumerate(names) if _DOCUMENT_HEADING.fullmatch(name)]
    # pandas' `explode` repeats a sentence's id, and its index, for each of its words.
    for at, name in enumerate(names if any(names) else ()):
        if _INDEX_HEADING.fullmatch(name):
            values = [row[at] for row in rows if at < len(row)]
            runs = sum(1 for _ in groupby(values))
            if runs > 1 and 2 * runs <= len(values) <= _LONGEST_SENTENCES * runs:
                return [at]
    return []


def joined_words(records: Iterable[tuple[int, Any]], text: str | None) -> Iterator[tuple[int, Any]]:
    """Records of one word each, as a record of lists for each sentence. Others pass as they are."""
    rest = iter(records)
    opening = list(islice(rest, 1))
    names = _word_row(opening[0][1]) if opening and text is None else []
    opening += islice(rest, _SAMPLE_ROWS if names else 0)
    rows = [list(map(each.get, names)) for _, each in opening if isinstance(each, Mapping)]
    keys = [names[at] for at in sentence_keys(names, rows)]
    every = chain(opening, rest)
    yield from _sentences(every, names, keys) if keys else every


def _word_row(record: Any) -> list[str]:
    """The record's fields, if it is one word and its labels."""
    if not isinstance(record, Mapping) or not all(isinstance(name, str) for name in record):
        return []
    names = list(record)
    field = text_field(names, None)
    # `sentence` may number the sentences, or be a text that the row says something about.
    is_text = field and not (SENTENCE_HEADING.fullmatch(field) and _is_number(record[field]))
    if is_text or not heading_names(names):
        return []
    return names if isinstance(record[next(filter(is_word_heading, names))], str) else []


def _is_number(value: Any) -> bool:
    return bool(re.fullmatch(r"(?:\w+:? )?\S*\d", str(value)))


def _sentences(
    records: Iterable[tuple[int, Any]], names: list[str], keys: list[str]
) -> Iterator[tuple[int, Any]]:
    word = next(filter(is_word_heading, names))
    # Under this name the words are found, whatever the table calls them.
    others = [name for name in names if name != word and name not in keys]
    listed = {"tokens": word} | {
        name: name for name in others if not _INDEX_HEADING.fullmatch(name)
    }
    first, current = 0, None
    sentence: dict[str, Any] = {}
    for number, record in records:
        if not isinstance(record, Mapping):
            yield number, record
            continue
        key = [record.get(name) for name in keys]
        if not sentence or (key[0] not in (None, "") and key != current):
            if sentence:
                yield first, sentence
            first, current = number, key
            sentence = {name: record.get(name) for name in keys if not text_field([name], None)}
            sentence |= {name: [] for name in listed}
        for name, field in listed.items():
            sentence[name].append(record.get(field))
        if len(sentence["tokens"]) > MAX_SENTENCE:
            yield first, DataError(TOO_LONG)
            sentence = {}
    if sentence:
        yield first, sentence
