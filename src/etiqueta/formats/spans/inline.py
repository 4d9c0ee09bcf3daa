"""Spans marked in running text: Pirovani's `<Rio_de_Janeiro_LOCAL>`, and `[brackets]`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from etiqueta.errors import DataError
from etiqueta.formats.encoding import Escaper, unescape
from etiqueta.formats.output.base_writer import Writer, chosen_spans, stretches
from etiqueta.formats.plain import as_paragraph, pieces
from etiqueta.formats.source import Source
from etiqueta.text.document import ENTITIES, NOUN_PHRASES, WORD, Document, Span

INLINE_TAG = re.compile(r"<([^\s<>]+)_([^\s<>_]+)>")
_BRACKETED = re.compile(r"\[([^\[\]]+)\]")
_BRACKET = re.compile(r"[\[\]]")
_LONGEST_PARAGRAPH = 1 << 24

_escape_around_tags = Escaper(r"<(?=[^\s<>]*_)")
_escape_name = Escaper(r"[^\S ]|[<>_]")
_escape_category = Escaper(r"[\s<>_]")
_escape_around_brackets = Escaper(r"[\[\]]")
_escape_phrase = Escaper(r"[\[\]]|\n(?=\s*\n)")


def _document(parts: Iterable[tuple[str, str | None]], task: str) -> Document:
    texts, spans = [], []
    start = 0
    for escaped, label in parts:
        text = unescape(escaped)
        if label is not None:
            spans.append(Span(start, start + len(text), unescape(label), text))
        texts.append(text)
        start += len(text)
    return Document("".join(texts), spans={task: spans})


def read_inline(source: Source) -> Iterator[Document]:
    for _, text in pieces(source):
        cells = INLINE_TAG.split(text)
        parts: list[tuple[str, str | None]] = [(cells[0], None)]
        for name, category, after in zip(cells[1::3], cells[2::3], cells[3::3], strict=True):
            parts += [(name.replace("_", " "), category), (after, None)]
        yield _document(parts, ENTITIES)


def read_brackets(source: Source) -> Iterator[Document]:
    for line, text in pieces(source, limit=_LONGEST_PARAGRAPH):
        cells = _BRACKETED.split(text)
        if any(map(_BRACKET.search, cells[::2])):
            masked = _BRACKETED.sub(lambda match: f" {match[1]} ", text)
            line += _BRACKET.split(masked, 1)[0].count("\n")
            source.reject(DataError("a bracket is unmatched, nested or empty"), line)
            continue
        parts = ((cell, "NP" if index % 2 else None) for index, cell in enumerate(cells))
        yield _document(parts, NOUN_PHRASES)


class InlineWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        parts = [
            _escape_around_tags(text)
            if label is None
            else f"<{_escape_name(text).replace(' ', '_')}_{_escape_category(label or 'EM')}>"
            for text, label in stretches(document.text, chosen_spans(document, self.label))
        ]
        return as_paragraph("".join(parts), index)


class BracketWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        if self.label in (None, NOUN_PHRASES) and NOUN_PHRASES in document.columns:
            document = _spelled_out(document)
        spans = chosen_spans(document, self.label, NOUN_PHRASES)
        parts = [
            _escape_around_brackets(text) if label is None else f"[{_escape_phrase(text)}]"
            for text, label in stretches(document.text, spans)
        ]
        return as_paragraph("".join(parts), index)


def _spelled_out(document: Document) -> Document:
    """With the words of each token that a phrase begins inside written apart: `em [o Rio]`."""
    labels, starts, ends = document.columns[NOUN_PHRASES], document.starts, document.ends
    triples = zip(starts, starts[1:], labels[1:], strict=False)
    inner = {start for before, start, label in triples if before == start and label[:1] == "B"}
    if not inner:
        return document
    spelled = Document("", document.columns, lengths=document.lengths)
    parts, size, done = [], 0, 0
    for form, start, end in zip(document.columns[WORD], starts, ends, strict=True):
        if start >= done or start in inner:
            gap = document.text[done:start] if start >= done else " "
            token = form if start in inner else document.text[start:end]
            parts += [gap, token]
            size, done = size + len(gap) + len(token), end
        spelled.starts.append(size - len(parts[-1]))
        spelled.ends.append(size)
    spelled.text = "".join([*parts, document.text[done:]])
    return spelled
