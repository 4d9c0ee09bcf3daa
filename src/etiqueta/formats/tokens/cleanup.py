"""Undoing the habits of corpora that come as words: odd labels, numbers, a prefix on every word."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from etiqueta.errors import DataError
from etiqueta.formats.log import Notes
from etiqueta.formats.source import ReadOptions, layout_of
from etiqueta.text.document import BLANK, LABEL, POS, SPAN_TASKS, UNLABELLED, WORD, Document

_LANGUAGE = re.compile(r"[a-z]{2,3}(?:-[a-z]+)*:(?=.)(?!//)")
_SPELLINGS = (
    re.compile(r"(?P<prefix>[BIELSU])[_-](?P<category>.+)"),
    re.compile(r"(?P<prefix>[bielsu])[_-](?P<category>.+)"),
    re.compile(r"(?P<category>.+)[_-](?P<prefix>[BIELSU])"),
)
_NO_TAG = "-X-"
"""What Label Studio's CoNLL export has in the place of every part of speech."""
_OUTSIDE = {"O", "o", "0"}


def cleaned(
    documents: Iterable[Document], options: ReadOptions, notes: Notes, name: str | None
) -> Iterator[Document]:
    """Changes columns in place, so that a writer does not take them for new ones."""
    prefixes = {"pt:"}
    for document in documents:
        if layout_of(document).words_only and document.starts:
            _drop_prefix(document, prefixes, notes)
            if options.label_names:
                _name_numbers(document, options, name)
            _set_numbers_aside(document)
            if set(tags := document.columns.get(POS, [])) == {_NO_TAG}:
                tags[:] = [BLANK] * len(tags)
            for column, labels in document.columns.items():
                if column not in (WORD, "lemma", "feats"):
                    _respell(labels, notes, is_corpus=len(document.lengths) > 1)
        yield document


def _drop_prefix(document: Document, known: set[str], notes: Notes) -> None:
    """WikiANN writes the language in front of every word."""
    words = document.columns[WORD]
    match = _LANGUAGE.match(words[0])
    if not match or (len(set(words)) < 3 and match[0] not in known):
        return
    prefix = match[0]
    if all(word.startswith(prefix) and word != prefix for word in words):
        known.add(prefix)
        words[:] = [word.removeprefix(prefix) for word in words]
        made = Document.from_columns(document.columns, document.lengths)
        document.text, document.starts, document.ends = made.text, made.starts, made.ends
        notes.add(f"words read without the prefix {prefix!r}, which all of them have", len(words))


def are_numbers(labels: Iterable[str]) -> bool:
    distinct = set(labels) - {UNLABELLED, BLANK}
    return bool(distinct) and all(label.removeprefix("-").isdecimal() for label in distinct)


def numbers_error(field: str, name: str | None) -> DataError:
    return DataError(
        f"the labels in {field!r} are numbers, which mark no spans; name them from 0 up with "
        f"--label-names (data.label_names in a recipe), as in {field}=O,B-PER,I-PER",
        name,
    )


def _name_numbers(document: Document, options: ReadOptions, name: str | None) -> None:
    wanted, names = options.numbered_labels()
    fields = layout_of(document).fields
    numbered = {
        fields.get(column, column): labels
        for column, labels in document.columns.items()
        if wanted in (None, column, fields.get(column))
        if column in (LABEL, *SPAN_TASKS) or column in fields or wanted
        if column != WORD and are_numbers(labels)
    }
    if len(numbered) > 1:
        first = next(iter(numbered))
        cause = f"{' and '.join(numbered)} all hold numbers; say which the label names are for"
        raise DataError(f"{cause}, as in {first}={','.join(list(names.values())[:2])},...", name)
    for field, labels in numbered.items():
        final = {label: UNLABELLED for label in labels if label[:1] in "-"} | {BLANK: BLANK} | names
        if unnamed := set(labels) - final.keys():
            cause = f"{field!r} has the label {min(unnamed)}"
            raise DataError(f"{cause}, and only {len(names)} names were given", name)
        labels[:] = map(final.__getitem__, labels)


def _set_numbers_aside(document: Document) -> None:
    """Numbers mark no spans, so their column goes by the file's name for it, such as `ner_tags`."""
    fields = layout_of(document).fields
    for task in SPAN_TASKS:
        if fields.get(task, task) != task and are_numbers(document.columns.get(task, ())):
            field = fields.pop(task)
            fields[field], document.columns[field] = field, document.columns.pop(task)
            document.meta.pop(field, None)


def _respell(labels: list[str], notes: Notes, is_corpus: bool) -> None:
    """`B_PER`, `b-PER` and `PER-B` are `B-PER`, if all of a column's labels are written so."""
    distinct = set(labels)
    inside = distinct - _OUTSIDE - {UNLABELLED, BLANK}
    spelling = next((each for each in _SPELLINGS if all(map(each.fullmatch, inside))), None)
    if not inside or spelling is None:
        return
    matches = filter(None, map(spelling.fullmatch, inside))
    final = {match[0]: f"{match['prefix'].upper()}-{match['category']}" for match in matches}
    if "O" not in distinct and not any(label[0] in "BI" for label in final.values()):
        return
    final |= dict.fromkeys(distinct & _OUTSIDE, "O")
    if BLANK in distinct:
        final[BLANK] = UNLABELLED if distinct & _OUTSIDE or not is_corpus else "O"
    if changed := {old for old, new in final.items() if old != new}:
        notes.add("labels respelled as IOB", sum(label in changed for label in labels))
        labels[:] = [final.get(label, label) for label in labels]
