"""What every writer is: a header, a string for each document, and a footer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count

from etiqueta.errors import DataError
from etiqueta.formats.detection.headings import NAMED_TASKS, meaning
from etiqueta.formats.encoding import encode_output
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.on_words import uncut_lengths
from etiqueta.text.document import (
    ENTITIES,
    LABEL,
    NOUN_PHRASES,
    SPAN_TASKS,
    WORD,
    Document,
    Span,
    missing_column,
    spans_of,
    spans_to_labels,
)
from etiqueta.text.schemes import marks_spans
from etiqueta.text.tokenizer import Tokenizer

_TOKENIZER = Tokenizer()


class Writer:
    """A file is `header`, then `render` of each document in order, then `footer`.

    A writer is built from the file's first document and never changes afterwards, so it can be
    pickled to other processes, and a job that was killed can append to what it had written.
    """

    header = ""
    footer = ""

    def __init__(self, first: Document | None = None, label: str | None = None) -> None:
        self.label = label
        """The one column or kind of span to write, in formats that cannot hold them all."""

    def render(self, document: Document, index: int) -> str:
        """The text of the file's document number `index`, counted from zero."""
        raise NotImplementedError

    def render_all(self, documents: list[Document], index: int) -> bytes:
        """The UTF-8 of several documents from number `index`. Some writers do this much faster."""
        return encode_output("".join(map(self.render, documents, count(index))))


def document_id(document: Document, index: int) -> str:
    """The document's own id, on one line, or else its position."""
    given = document.meta.get("id")
    return (given is not None and " ".join(str(given).split())) or str(index + 1)


def with_words(document: Document) -> Document:
    """The document, or a copy of it, with words, and with an IOB2 column for each kind of span."""
    if document.is_tokenized and document.spans.keys() <= document.columns.keys():
        return document

    document = replace(document, columns=dict(document.columns))
    if not document.is_tokenized:
        document.starts, document.ends, document.lengths = [], [], []
        _TOKENIZER.tokenize(document)
    unmarked = {task: each for task, each in document.spans.items() if task not in document.columns}
    document.lengths = uncut_lengths(document, chain.from_iterable(unmarked.values()))
    for task, spans in unmarked.items():
        document.columns[task] = spans_to_labels(document, spans)
    return document


def chosen_kind(document: Document, label: str | None, usual: str = ENTITIES) -> str | None:
    """For a format that holds one kind of span: the one asked for, or the likeliest there is."""
    present = {*document.spans, *document.columns}
    if label is not None:
        if label not in present:
            raise missing_column(label, document)
        if label not in document.spans and not marks_spans(document.columns[label] or ["O"]):
            raise DataError(f"the column {label!r} does not mark spans, as labels such as B-NP do")
        return label
    if usual in present:
        return usual
    fields = layout_of(document).fields
    named = [name for name, field in fields.items() if meaning(field) == usual]
    others = sorted(document.columns.keys() & fields.keys() - NAMED_TASKS - {WORD})
    for name in (*named, ENTITIES, NOUN_PHRASES, *document.spans, LABEL, *others):
        is_kind = name in present and (name in SPAN_TASKS or name in document.spans)
        if is_kind or marks_spans(document.columns.get(name, [])):
            return name
    return None


def chosen_spans(document: Document, label: str | None, usual: str = ENTITIES) -> list[Span]:
    kind = chosen_kind(document, label, usual)
    return [] if kind is None else spans_of(document, kind)


def stretches(text: str, spans: Iterable[Span]) -> Iterator[tuple[str, str | None]]:
    """The whole text in order, as stretches with their label, or None between spans.

    Of two spans that overlap, the earlier, then the longer, keeps the shared text.
    """
    done = 0
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        start = max(done, span.start)
        if start < span.end:
            yield text[done:start], None
            yield text[start : span.end], span.label
            done = span.end
    yield text[done:], None
