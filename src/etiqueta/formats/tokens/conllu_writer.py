"""Writing CoNLL-U."""

from __future__ import annotations

import unicodedata
from bisect import bisect_right
from itertools import chain, compress, count, repeat
from operator import eq
from typing import TYPE_CHECKING

from etiqueta.errors import DataError
from etiqueta.formats.origin import layout_of
from etiqueta.formats.output.base_writer import Writer, with_words
from etiqueta.formats.source import excerpt
from etiqueta.formats.tokens.conllu import FIELDS, ConlluLayout, word_numbers
from etiqueta.formats.tokens.conllu_lines import (
    closing_misc,
    document_opening,
    indented_misc,
    range_line,
    sentence_opening,
    tag_item,
)
from etiqueta.formats.tokens.spacing import gap_item
from etiqueta.text.caching import bounded_cache
from etiqueta.text.columns import marks_spans, missing_column
from etiqueta.text.document import BLANK, LABEL, POS, WORD, Document
from etiqueta.text.tokenizer.line_breaks import unbroken

if TYPE_CHECKING:
    from etiqueta.text.batch import TextBatch


class ConlluWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        document = with_words(document)
        size = len(document.starts)
        if not size:
            return ""
        columns = self._columns(document)
        layout = document.source
        if isinstance(layout, ConlluLayout) and layout.lengths == document.lengths:
            before = layout.before
        else:
            before, spacing = _derive_layout(unbroken(document), index)
            columns.setdefault("misc", spacing)
        blank = ["_"] * size
        columns["misc"] = _with_tags(columns.get("misc", blank), columns)
        fields = [columns[WORD], *(_filled(columns.get(name, blank)) for name in FIELDS[1:])]
        numbers = list(chain.from_iterable(map(word_numbers, document.lengths)))
        rows = list(map("\t".join, zip(numbers, *fields, strict=True)))
        _check(rows, fields)
        rows.append("")
        for position, lines in before.items():
            rows[position] = lines + rows[position]
        return unicodedata.normalize("NFC", "\n".join(rows))

    def gather(self, batch: TextBatch, index: int) -> bytes | None:
        from etiqueta.formats.tokens.conllu_batch import gather_conllu  # It needs NumPy.

        is_plain = self.label is None and not batch.columns.keys() & {LABEL, "misc"}
        return gather_conllu(batch, index) if is_plain else None

    def _columns(self, document: Document) -> dict[str, list[str]]:
        """The document's columns, with the label of a tagged corpus in the place of UPOS."""
        columns = dict(document.columns)
        if self.label is not None and self.label not in columns:
            raise missing_column(self.label, document)
        name = self.label or LABEL
        wanted = self.label is not None or POS not in columns
        if wanted and name in columns and not marks_spans(columns[name]):
            columns[POS] = columns[name] if name in FIELDS else columns.pop(name)
        return columns


def _filled(values: list[str]) -> list[str]:
    return values if all(values) else [value or BLANK for value in values]


def _check(rows: list[str], fields: list[list[str]]) -> None:
    text = "".join(rows)
    if text.count("\t") != len(FIELDS) * len(rows) or "\n" in text or "\r" in text:
        bad = next(value for value in chain(*fields) if set(value) & set("\t\n\r"))
        raise DataError(f"CoNLL-U cannot hold the tab or line end in {excerpt(bad)}; write jsonl")
    if not all(fields[0]):
        raise DataError("CoNLL-U cannot hold an empty word; write jsonl")


def _with_tags(miscs: list[str], columns: dict[str, list[str]]) -> list[str]:
    """MISC with an item for each column that CoNLL-U has no field for."""
    names = tuple(name for name in columns if name not in FIELDS)
    if not names:
        return miscs
    return list(map(_misc, repeat(names), miscs, *(columns[name] for name in names)))


@bounded_cache
def _misc(names: tuple[str, ...], misc: str, *tags: str) -> str:
    items = list(map(tag_item, names, tags))
    return "|".join(items if misc == "_" else [misc, *items])


def _spacing(document: Document) -> list[str]:
    """Each word's MISC. Those of a multiword token but the last have nothing of their own."""
    text, starts, ends = document.text, document.starts, document.ends
    if layout_of(document).words_only:
        return [BLANK] * len(starts)
    gaps = list(map(text.__getitem__, map(slice, ends, starts[1:])))
    items = {gap: gap_item(gap) for gap in set(gaps)}
    miscs = list(map(items.__getitem__, gaps))
    for position in compress(count(), map(eq, starts, starts[1:])):
        miscs[position] = BLANK
    miscs.append(closing_misc(text[ends[-1] :]))
    if indent := text[: starts[0]]:
        last = bisect_right(starts, starts[0]) - 1
        miscs[last] = indented_misc(indent, miscs[last])
    return miscs


def _derive_layout(document: Document, index: int) -> tuple[dict[int, str], list[str]]:
    """The comment and range lines in front of each word, and each word's MISC, from offsets."""
    text, starts, ends = document.text, document.starts, document.ends
    miscs = _spacing(document)
    comment, prefix = document_opening(document, index)
    before = {0: comment}
    for number, (first, stop) in enumerate(document.sentence_bounds(), 1):
        before[first] += sentence_opening(prefix, number, text[starts[first] : ends[stop - 1]])
        before[stop] = "\n"
        last = first - 1
        for position in compress(
            count(first), map(eq, starts[first:stop], starts[first + 1 : stop])
        ):
            if position <= last:
                continue
            last = position + 1
            while last + 1 < stop and starts[last + 1] == starts[position]:
                last += 1
            token = text[starts[position] : ends[position]] or document.columns[WORD][last]
            line = range_line(position - first + 1, last - first + 1, token, miscs[last])
            before[position] = before.get(position, "") + line
            miscs[last] = "_"
    return before, miscs
