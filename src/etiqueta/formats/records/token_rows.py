"""Records that hold words: a sentence as lists (`tokens` beside `ner_tags`), or a word a row."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.detection.headings import WORD_FIELDS, heading_names, is_word_heading, meaning
from etiqueta.formats.records.mapping import text_field
from etiqueta.formats.records.values import as_list, is_missing
from etiqueta.formats.source import MAX_SENTENCE, TOO_LONG, Layout, Source, excerpt
from etiqueta.text.document import BLANK, LABEL, POS, SPAN_TASKS, UNLABELLED, WORD, Document

_SPAN_LABEL = re.compile(r"O|[BIELSU][-_].+")
_INPUTS = (POS, "xpos")
SENTENCE_HEADING = re.compile(
    r"(?i)(?:id[ _]?)?(?:sent(?:ence|ença|enca)?|frase)[ _]?(?:#|idx?|n[or]|num(?:ber)?|index)?"
)
_DOCUMENT_HEADING = re.compile(r"(?i)(?:id[ _]?)?(?:doc(?:umento?)?|file|arquivo)[ _]?(?:#|idx?)?")
_INDEX_HEADING = re.compile(r"(?i)|idx?|index|unnamed: 0|__index_level_0__")
_NUMBERED = re.compile(r"(?:\w+:? )?\S*\d")
_SAMPLE_ROWS = 200
_LONGEST_SENTENCES = 100


def _flat(value: Any) -> list[Any] | None:
    """A list of plain values, rather than of spans or of objects."""
    items = as_list(value)
    return None if items and isinstance(items[0], dict | list | tuple) else items


def _word_fields(record: Mapping[str, Any]) -> list[str]:
    folded = {str(name).lower(): name for name in record}
    return [folded[name] for name in WORD_FIELDS if name in folded]


def words_field(record: Mapping[str, Any], text: str | None, source: Source) -> str | None:
    """The field with the words, if the record is to be read by them rather than by its `text`."""
    if text is not None and _flat(record[text]) is not None:
        return text
    named = _word_fields(record)
    key = next((key for key in named if _flat(record[key]) is not None), None)
    if key is None and text is None:  # A table has null where a row has no words.
        key = next((key for key in named if is_missing(record[key])), None)
    if key is None or source.options.text_field is not None:
        return None
    if text is None:
        return key
    lists = ((name, _flat(value)) for name, value in record.items() if name != key)
    has_labels = any(each and (meaning(name) or _mark_spans(each)) for name, each in lists)
    return key if has_labels else None


def parallel_lists(records: Iterable[Any], text: str | None) -> frozenset[str]:
    """The fields that have a value for each word in every one of these records."""
    found: set[str] | None = None
    for record in records:
        if not isinstance(record, Mapping):
            continue
        keys = [text or "", *_word_fields(record)]
        words = next(filter(None, (_flat(record.get(key)) for key in keys)), None)
        if words:
            sizes = {name: len(_flat(value) or ()) for name, value in record.items()}
            own = {x for x in record if sizes[x] == len(words) or _is_null_list(x, record[x])}
            found = own if found is None else found & own
    return frozenset(found or ())


def row_document(rest: dict[str, Any], key: str, source: Source) -> Document:
    """The sentence in a record. What it does not use is left in `rest`."""
    words = list(as_list(rest.pop(key)) or ())  # A copy: columns are changed in place.
    if set(map(type, words)) - {str}:
        if not all(isinstance(word, str | int | float) and word == word for word in words):
            raise DataError(f"{key!r} must hold words, unlike {excerpt(words)}")
        words = list(map(str, words))
    fields = _label_fields(rest, len(words), source) if words else {}
    columns = {WORD: words}
    for column, name in fields.items():
        values = [None] * len(words) if rest[name] is None else as_list(rest[name]) or []
        if len(values) != len(words):
            raise DataError(f"{key!r} has {len(words)} items but {name!r} has {len(values)}")
        labels = columns[column] = label_strings(list(values), name)
        if column in _INPUTS and not all(labels):  # As in CoNLL-U, so that a tagger fills them in.
            columns[column] = [label or BLANK for label in labels]
        # A tagger fills the column of this name, and the record's own labels must outlive it.
        if source.labelled or column not in SPAN_TASKS:
            del rest[name]
    document = Document.from_columns(columns, [len(words)] if words else [])
    document.source = Layout(fields={WORD: key, **fields}, words_only=True)
    return document


def _label_fields(record: Mapping[str, Any], size: int, source: Source) -> dict[str, str]:
    """Each column, and the field that holds it. A null stands for a list of nulls."""
    lists = {
        name: items
        for name, value in record.items()
        if (items := [None] * size if _is_null_list(name, value) else _flat(value)) is not None
    }
    labels = {name for name, items in lists.items() if _are_labels(items, size, name, source)}
    fields: dict[str, str] = {}
    for name in lists:
        # `entities` may list names, and `tags` may list topics.
        is_labels = name not in SPAN_TASKS or name in labels
        if (column := meaning(name)) not in (None, LABEL) and is_labels:
            fields.setdefault(name if name == "chunk" else str(column), name)
    is_needed = not fields and not labels
    for name in lists:
        if name in fields.values() or name == WORD:
            continue
        is_generic = meaning(name) == LABEL and LABEL not in fields
        if (is_generic and is_needed) or name in labels:
            fields.setdefault(LABEL if is_generic else name, name)
    if len(fields) == 1 and fields.keys() <= set(SPAN_TASKS):
        return {LABEL: next(iter(fields.values()))}
    return fields


def _is_null_list(name: str, value: Any) -> bool:
    """Only under a name such as `ner_tags`; `label` may well be one value for the sentence."""
    return value is None and str(name).endswith("tags") and meaning(name) is not None


def _are_labels(items: list[Any], size: int, name: str, source: Source) -> bool:
    if source.labelled and source.word_lists:
        return name in source.word_lists
    return len(items) == size and (bool(meaning(name)) or _mark_spans(items))


def _mark_spans(items: list[Any]) -> bool:
    return all(isinstance(item, str) and _SPAN_LABEL.fullmatch(item) for item in items)


def label_strings(values: list[Any], name: str) -> list[str]:
    """Null and the negative numbers, such as -1 and -100, mark a word as not labelled."""
    if set(map(type, values)) <= {str}:
        return values
    labels = []
    for value in values:
        if isinstance(value, dict | list | tuple):
            raise DataError(f"{name!r} must hold a label for each word, unlike {excerpt(values)}")
        if is_missing(value) or (isinstance(value, int | float) and value < 0):
            labels.append(UNLABELLED)
        else:
            labels.append(str(int(value) if type(value) is float and value.is_integer() else value))
    return labels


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
    yield from _listed_sentences(every, names, keys) if keys else every


def _word_row(record: Any) -> list[str]:
    """The record's fields, if it is one word and its labels."""
    if not isinstance(record, Mapping) or not all(isinstance(name, str) for name in record):
        return []
    names = list(record)
    field = text_field(names, None)
    # `sentence` may number the sentences, or be a text that the row says something about.
    is_number = field and _NUMBERED.fullmatch(str(record[field]))
    is_text = field and not (is_number and SENTENCE_HEADING.fullmatch(field))
    if is_text or not heading_names(names):
        return []
    return names if isinstance(record[next(filter(is_word_heading, names))], str) else []


def _listed_sentences(
    records: Iterable[tuple[int, Any]], names: list[str], keys: list[str]
) -> Iterator[tuple[int, Any]]:
    word = next(filter(is_word_heading, names))
    # Under this name the words are found, whatever the table calls them.
    others = [x for x in names if x not in (word, *keys) and not _INDEX_HEADING.fullmatch(x)]
    listed = {"tokens": word} | {name: name for name in others}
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
