"""Writing CoNLL-U, many documents at once. A line is a string from each of several columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import replace
from functools import partial, reduce
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

import numpy as np

from etiqueta.errors import DataError
from etiqueta.formats.encoding import Escaper
from etiqueta.formats.output.base_writer import Writer, document_id, with_words
from etiqueta.formats.source import excerpt, layout_of
from etiqueta.formats.tokens import conllu
from etiqueta.formats.tokens.conllu import FIELDS, MISC_KEYS, ConlluLayout
from etiqueta.processes import collector_paused
from etiqueta.text.batch import TextBatch, view_key
from etiqueta.text.coded import Coded, constant, encoded, interleaved, joined, overlaid, written
from etiqueta.text.document import BLANK, LABEL, POS, WORD, Document, missing_column
from etiqueta.text.schemes import Integers, marks_spans
from etiqueta.text.tokenizer.line_breaks import has_breaks, unbroken

_composed = partial(unicodedata.normalize, "NFC")
_escape_misc = Escaper(r"[\s|\]]")
_LINE_BREAK = re.compile(r"\s*[\t-\r\x1c-\x1f\x85\u2028\u2029]\s*")
_NOT_IN_A_FIELD = re.compile(r"[\t\n\r]")


class ConlluWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return self.render_all([document], index).decode()

    @collector_paused()
    def render_all(self, documents: list[Document], index: int) -> bytes:
        parts = []
        for _, group in groupby(map(_keyed, documents), itemgetter(0)):
            batch = TextBatch.of([document for _, document in group])
            if len(batch.starts):
                parts.append(_render(batch, index, self.label))
            index += len(batch.documents)
        return b"".join(parts)


def _keyed(document: Document) -> tuple[Hashable, Document]:
    """Documents with equal keys can be written together."""
    if (key := view_key(document)) is not None:
        return key, document
    document = with_words(document)
    return (*document.columns, _has_own_lines(document), layout_of(document).words_only), document


def _has_own_lines(document: Document) -> bool:
    layout = document.source
    return isinstance(layout, ConlluLayout) and layout.lengths == document.lengths


def _render(batch: TextBatch, index: int, label: str | None) -> bytes:
    columns = _columns(batch, label)
    firsts = batch.lengths.cumsum() - batch.lengths
    positions = np.arange(len(batch.starts)) - firsts.repeat(batch.lengths)
    numbers = Coded(positions, [f"{number + 1}\t" for number in range(positions.max() + 1)])
    if _has_own_lines(batch.documents[0]):
        before, ending = _own_lines(batch)
        spacing = constant(len(positions), BLANK)
    else:
        layout = _TextLayout(_unbroken(batch), firsts)
        before, ending, spacing = layout.comments(index), "\n", layout.spacing()
        numbers = layout.with_ranges(numbers, spacing)
    pieces = [before, numbers, *_fields(columns), *_misc(columns, columns.get("misc", spacing))]
    return interleaved([written(piece, _composed) for piece in pieces], _composed(ending))


def _columns(batch: TextBatch, label: str | None) -> dict[str, Coded]:
    """The batch's columns, with the label of a tagged corpus in the place of UPOS."""
    columns, name = dict(batch.columns), label or LABEL
    if label is not None and label not in columns:
        raise missing_column(label, batch.documents[0])
    if name in columns and (label or POS not in columns) and not marks_spans(columns[name].values):
        columns[POS] = columns[name] if name in FIELDS else columns.pop(name)
    for values in (columns[name].values for name in FIELDS if name in columns):
        if _NOT_IN_A_FIELD.search("".join(values)):
            bad = excerpt(next(filter(_NOT_IN_A_FIELD.search, values)))
            raise DataError(f"CoNLL-U cannot hold the tab or line end in {bad}; write jsonl")
    if not all(columns[WORD].values):
        raise DataError("CoNLL-U cannot hold an empty word; write jsonl")
    return columns


def _own_lines(batch: TextBatch) -> tuple[Coded, str]:
    """The lines that the input had in front of each word, and after the last."""
    lines: dict[int, str] = {}
    for document, first in zip(batch.documents, batch.word_bounds, strict=False):
        for at, text in document.source.before.items():
            lines[first + at] = lines.get(first + at, "") + text
    ending = lines.pop(len(batch.starts), "")
    return overlaid(constant(len(batch.starts), ""), list(lines), encoded(lines.values())), ending


def _unbroken(batch: TextBatch) -> TextBatch:
    """With texts in which a word that was broken across two lines is written whole."""
    documents, (codes, forms) = list(batch.documents), batch.columns[WORD]
    for at, (first, stop) in enumerate(pairwise(batch.word_bounds)):
        if has_breaks(documents[at].text):
            starts, ends = batch.starts[first:stop], batch.ends[first:stop]
            words = Coded(codes[first:stop], forms).strings()
            text = unbroken(documents[at].text, words, starts, ends)
            documents[at] = Document(text, meta=documents[at].meta, source=documents[at].source)
    return replace(batch, documents=documents)


class _TextLayout:
    """The comments, ranges and spacing that a batch's texts and offsets imply."""

    def __init__(self, batch: TextBatch, firsts: Integers) -> None:
        self.batch, self.firsts = batch, firsts  # [B]: each sentence's first word
        # Offsets here are into the texts joined together.
        texts = [document.text for document in batch.documents]
        sizes = np.diff(batch.word_bounds)
        origins = np.array([0, *accumulate(map(len, texts[:-1]))]).repeat(sizes)
        self.text = text = "".join(texts)
        self.starts, self.ends = starts, ends = batch.starts + origins, batch.ends + origins
        self.goes_on = np.append(starts[1:] == starts[:-1], False)  # [N]: inside a token
        self.goes_on[firsts - 1] = False
        self.widths = np.append(starts[1:] - ends[:-1], 0)  # [N]: of the gap after each word
        points = np.frombuffer(text.encode("utf-32-le", "surrogatepass") + bytes(4), np.uint32)
        is_odd = (self.widths > 1) | ((self.widths == 1) & (points.take(ends, mode="clip") != 32))
        odd = is_odd.nonzero()[0]
        self.gaps = dict(zip(odd.tolist(), self._slices(ends[odd], starts[odd + 1]), strict=True))
        """What follows a word, where that is neither nothing nor one space."""

    def _slices(self, starts: Integers, ends: Integers) -> list[str]:
        return list(map(self.text.__getitem__, map(slice, starts.tolist(), ends.tolist())))

    def _sentences(self) -> list[str]:
        """Each one's text. UD allows nothing but white space between its tokens."""
        firsts, lasts = self.firsts, self.firsts + self.batch.lengths - 1
        texts = self._slices(self.starts[firsts], self.ends[lasts])
        for word, gap in reversed(self.gaps.items()):
            if not gap.isspace() and word < lasts[at := firsts.searchsorted(word, "right") - 1]:
                cut = self.ends[word] - self.starts[firsts[at]]
                texts[at] = texts[at][:cut] + conllu.visible(gap) + texts[at][cut + len(gap) :]
        return list(map(_one_line, texts))

    def comments(self, index: int) -> Coded:
        """Before each sentence's first word: the blank line after the last one, and comments."""
        batch, texts, comments = self.batch, self._sentences(), []
        for at, (first, stop) in enumerate(pairwise(batch.sentence_bounds)):
            opening, prefix = _document_opening(batch.documents[at], index + at)
            for number, text in enumerate(texts[first:stop], 1):
                comments.append(f"\n{opening}# sent_id = {prefix}-{number}\n# text = {text}\n")
                opening = ""
        comments[0] = comments[0].removeprefix("\n")
        lines = Coded(np.arange(len(comments)), comments)
        return overlaid(constant(len(self.starts), ""), self.firsts, lines)

    def spacing(self) -> Coded:
        """Each word's own MISC. In a multiword token, only the last word has any."""
        batch, starts = self.batch, self.starts
        if layout_of(batch.documents[0]).words_only:
            return constant(len(starts), BLANK)
        miscs = dict(zip(self.gaps, map(conllu.gap_item, self.gaps.values()), strict=True))
        touches = (self.widths <= 0) & ~self.goes_on
        usual = Coded(touches.astype(np.int64), [BLANK, conllu.NO_SPACE])
        own_starts, own_ends = batch.starts.data, batch.ends.data
        bounds = pairwise(batch.word_bounds)
        for document, (first, stop) in zip(batch.documents, bounds, strict=True):
            if first == stop:
                continue
            rest = document.text[own_ends[stop - 1] :]
            miscs[stop - 1] = conllu.AFTER + conllu.escape_gap(rest) if rest else BLANK
            if indent := document.text[: own_starts[first]]:
                last = first + int(self.goes_on[first:stop].argmin())
                misc = miscs.get(last) or usual.values[usual.codes[last]]
                before = conllu.BEFORE + conllu.escape_gap(indent)
                miscs[last] = f"{before}|{misc}".removesuffix("|_")
        return overlaid(usual, list(miscs), encoded(miscs.values()))

    def with_ranges(self, numbers: Coded, spacing: Coded) -> Coded:
        """The numbers, each after the range line of any multiword token that its word opens.

        That line takes over the token's MISC, which is cleared in `spacing`.
        """
        firsts, lasts = np.diff(self.goes_on, prepend=False).nonzero()[0].reshape(-1, 2).T
        tokens = self._slices(self.starts[firsts], self.ends[firsts])
        if not all(tokens):
            forms = self.batch.columns[WORD].strings()
            tokens = [token or forms[last] for token, last in zip(tokens, lasts, strict=True)]
        opening = Coded(numbers.codes[firsts], numbers.values)
        parts = [
            written(opening, lambda number: f"{number[:-1]}-"),
            Coded(numbers.codes[lasts], numbers.values),
            written(encoded(tokens), lambda token: _one_line(token) + "\t_" * 7 + "\t"),
            written(Coded(spacing.codes[lasts], spacing.values), "{}\n".format),
            opening,
        ]
        spacing.codes[lasts] = 0
        return overlaid(numbers, firsts, reduce(joined, parts))


def _document_opening(document: Document, index: int) -> tuple[str, str]:
    """The document's comment line, and the prefix of its sentences' ids."""
    name, prefix = document_id(document, index), str(index + 1)
    # Ids may repeat, and positions cannot. UD keeps the slash for parallel treebanks.
    if name != prefix:
        prefix = f"{name.replace(' ', '_').replace('/', '_')}-{prefix}"
    return f"# newdoc id = {name}\n" if "id" in document.meta else "# newdoc\n", prefix


def _one_line(text: str) -> str:
    return text if text.isprintable() else _LINE_BREAK.sub(" ", text)


def _fields(columns: dict[str, Coded]) -> list[Coded]:
    """FORM to DEPS. Each column's strings end with the blank fields that follow it."""
    present = [at for at, name in enumerate(FIELDS[:-1]) if name in columns]
    pieces = []
    for at, following in pairwise([*present, len(FIELDS) - 1]):
        codes, values = columns[FIELDS[at]]
        blanks = "\t" + "_\t" * (following - at - 1)
        pieces.append(Coded(codes, [(value or BLANK) + blanks for value in values]))
    return pieces


def _misc(columns: dict[str, Coded], own: Coded) -> list[Coded]:
    """MISC, with an item for each column that CoNLL-U has no field for, and the line's end."""
    tags = [written(columns[name], partial(_item, name)) for name in columns if name not in FIELDS]
    if not tags:
        return [written(own, lambda misc: f"{misc or BLANK}\n")]
    return [
        written(own, lambda misc: "" if misc in ("", BLANK) else f"{misc}|"),
        *(written(column, "{}|".format) for column in tags[:-1]),
        written(tags[-1], "{}\n".format),
    ]


def _item(name: str, tag: str) -> str:
    key = MISC_KEYS.get(name) or f"Tag[{_escape_misc(name)}]"
    return f"{key}={_escape_misc(tag) or BLANK}"
