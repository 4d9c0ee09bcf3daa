"""A few lines that show how a corpus was read."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from etiqueta.formats.log import LOGGER, Notes, ReadLog
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.on_words import SHARED_WORD, note_cut_words, note_overlaps
from etiqueta.formats.tokens.conllu import MISC_KEYS, ConlluLayout
from etiqueta.formats.tokens.rows import TokenLayout
from etiqueta.text.document import POS, UNLABELLED, WORD, Document, Span
from etiqueta.text.schemes import OUTSIDE, are_span_labels, label_chunks, marks_spans

_SHOWN_LABELS = 12
_SHOWN_CHARACTERS = 110


def origin(document: Document, column: str) -> str:
    """Where the file has a column or a kind of span."""
    source, fields = document.source, layout_of(document).fields
    if column in fields:
        return f"{'spans in ' * (column not in document.columns)}{fields[column]!r}"
    if isinstance(source, TokenLayout) and column in source.columns:
        return f"column {list(source.columns).index(column) + 1}"
    if isinstance(source, ConlluLayout):
        return {WORD: "FORM", POS: "UPOS", **MISC_KEYS}.get(column, column.upper())
    if column == WORD:
        return "the given tokens"
    return repr(column) if column in document.columns else f"spans of {column}"


def word_origin(document: Document) -> str:
    return origin(document, WORD) if document.is_tokenized else "the text, split by the tokenizer"


class CorpusSummary:
    """Give it to `iter_corpus` and `iter_labelled`, and print or report it when they are done."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.log = ReadLog()
        self.span_notes = Notes()
        """What became of spans when each word took one label."""
        self.documents = self.sentences = self.words = 0
        self.word_origins: dict[str, None] = {}
        self.labels: dict[str, Counter[str]] = defaultdict(Counter)
        """The labels of the words, under each place that labels came from."""
        self.spans: dict[str, Counter[str]] = defaultdict(Counter)
        self.first = ""

    def add(self, document: Document, words_from: str, labels: Mapping[str, list[str]]) -> None:
        """Count a tokenised document. `labels` has its labels under their `origin`."""
        self.documents += len(document.text_lengths)
        self.sentences += len(document.lengths)
        self.words += len(document.starts)
        self.word_origins[words_from] = None
        for place, values in labels.items():
            counts = Counter(values)
            self.labels[place].update(counts)
            if counts.keys() - {OUTSIDE} and marks_spans(counts):
                chunks = label_chunks([label or OUTSIDE for label in values], document.lengths)
                self.spans[place].update(category for _, _, category in chunks.triples())
        if not self.first and document.lengths:
            size = min(document.lengths[0], _SHOWN_CHARACTERS)
            columns = (values[:size] for values in (document.columns[WORD], *labels.values()))
            self.first = " ".join(map("/".join, zip(*columns, strict=True)))

    def note_spans(self, document: Document, spans: list[Span]) -> None:
        note_overlaps(spans, self.span_notes)
        note_cut_words(document, spans, self.span_notes)

    def report(self) -> None:
        """Log all of it as information if anyone listens, and otherwise warn of its notes."""
        if LOGGER.isEnabledFor(logging.INFO):
            LOGGER.info("%s", self)
        else:
            self.log.notes.add(SHARED_WORD, self.span_notes.pop(SHARED_WORD, 0))
            self.log.notes.warn()

    def __str__(self) -> str:
        sizes = {"document": self.documents, "sentence": self.sentences, "word": self.words}
        rows = [
            ("format", self._format()),
            ("words", f"from {_few(self.word_origins)}" if self.word_origins else ""),
            *(("labels", f"from {place}: {self._labels(place)}") for place in self.labels),
            ("size", ", ".join(_counted(count, noun) for noun, count in sizes.items())),
            ("first", _shortened(self.first)),
            *(("note", line) for line in (*self.log.notes.lines(), *self.span_notes.lines())),
        ]
        lines = (f"  {name:7} {_printable(text)}" for name, text in rows if text)
        return "\n".join([self.title, *lines])

    def _format(self) -> str:
        log = self.log
        parts = [" and ".join(log.formats) or "Python objects"]
        if log.tools:
            parts[0] += f" ({', '.join(sorted(log.tools))})"
        if log.encodings:
            parts.append(" and ".join(sorted(log.encodings)))
        if log.formats.total() > 1:
            parts.append(_counted(log.formats.total(), "file"))
        return ", ".join(parts)

    def _labels(self, place: str) -> str:
        counts = Counter(self.labels[place])
        unlabelled = counts.pop(UNLABELLED, 0)
        noun = "label"
        # Bare categories are spans only beside many `O`, which is also a lemma.
        if counts and are_span_labels(counts, bare=20 * counts[OUTSIDE] >= counts.total()):
            counts = self.spans[place]
            noun, size = "span", counts.total()
        else:
            size = len(counts)
        named = _few(f"{label or 'no category'} {n:,}" for label, n in counts.most_common())
        text = _counted(size, noun) + (f" ({named})" if named else "")
        return text + (f", and {_counted(unlabelled, 'word')} unlabelled" if unlabelled else "")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _few(items: Iterable[str]) -> str:
    shown: list[str] = []
    for item in items:
        if len(shown) == _SHOWN_LABELS or sum(map(len, shown)) > _SHOWN_CHARACTERS:
            return ", ".join([*shown, "..."])
        shown.append(_shortened(item))
    return ", ".join(shown)


def _shortened(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."


def _printable(text: str) -> str:
    """A corpus's control characters must not reach the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
