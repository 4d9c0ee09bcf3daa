"""Writing CoNLL-U."""

from __future__ import annotations

from functools import lru_cache
from itertools import chain, compress, count, repeat
from operator import eq

from etiqueta.errors import DataError
from etiqueta.formats.escapes import Escaper
from etiqueta.formats.output.base_writer import (
    Writer,
    document_id,
    marks_spans,
    missing_column,
    with_words,
)
from etiqueta.formats.source import excerpt
from etiqueta.formats.tokens.conllu import FIELDS, MISC_KEYS, NO_SPACE, ConlluLayout, word_numbers
from etiqueta.text.document import LABEL, POS, WORD, Document

_escape_misc = Escaper(r"[\s|\]]")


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
            before, spacing = _derive_layout(document, document_id(document, index))
            columns.setdefault("misc", spacing)
        blank = ["_"] * size
        columns["misc"] = _with_tags(columns.get("misc", blank), columns)
        fields = [columns.get(name, blank) for name in FIELDS]
        numbers = list(chain.from_iterable(map(word_numbers, document.lengths)))
        rows = list(map("\t".join, zip(numbers, *fields, strict=True)))
        _check(rows, fields)
        rows.append("")
        for position, lines in before.items():
            rows[position] = lines + rows[position]
        return "\n".join(rows)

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


@lru_cache(maxsize=4096)
def _misc(names: tuple[str, ...], misc: str, *tags: str) -> str:
    keys = (MISC_KEYS.get(name) or f"Tag[{_escape_misc(name)}]" for name in names)
    items = [f"{key}={_escape_misc(tag)}" for key, tag in zip(keys, tags, strict=True)]
    return "|".join(items if misc == "_" else [misc, *items])


def _derive_layout(document: Document, name: str) -> tuple[dict[int, str], list[str]]:
    """The comment and range lines in front of each word, and each word's MISC, from offsets."""
    text, starts, ends = document.text, document.starts, document.ends
    miscs = ["_"] * len(starts)
    for position in compress(count(), map(eq, ends, starts[1:])):
        miscs[position] = NO_SPACE
    before = {0: f"# newdoc id = {name}\n" if "id" in document.meta else "# newdoc\n"}
    prefix = name.replace(" ", "_")
    for number, (first, stop) in enumerate(document.sentence_bounds(), 1):
        written = _one_line(text[starts[first] : ends[stop - 1]])
        before[first] += f"# sent_id = {prefix}-{number}\n# text = {written}\n"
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
            form = (
                _one_line(text[starts[position] : ends[position]]) or document.columns[WORD][last]
            )
            numbers = f"{position - first + 1}-{last - first + 1}"
            line = f"{numbers}\t{form}\t_\t_\t_\t_\t_\t_\t_\t{miscs[last]}\n"
            before[position] = before.get(position, "") + line
            miscs[last] = "_"
    return before, miscs


def _one_line(text: str) -> str:
    return text if text.isprintable() else " ".join(text.split())
