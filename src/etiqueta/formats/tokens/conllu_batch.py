"""CoNLL-U for a whole batch at once: the bytes that `ConlluWriter.render` would give."""

from __future__ import annotations

import unicodedata
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from etiqueta.formats.output.batch_text import constant, gather, overlaid, written
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.formats.tokens.conllu_lines import (
    closing_misc,
    document_opening,
    indented_misc,
    range_line,
    sentence_opening,
    tag_item,
)
from etiqueta.formats.tokens.spacing import NO_SPACE, gap_item
from etiqueta.text.batch import TextBatch
from etiqueta.text.coded import Coded
from etiqueta.text.document import BLANK, WORD, Document
from etiqueta.text.schemes import Integers
from etiqueta.text.tokenizer.line_breaks import has_breaks, unbroken

_composed = partial(unicodedata.normalize, "NFC")


def gather_conllu(batch: TextBatch, index: int) -> bytes | None:
    """None if a field has a tab or a line end in it, which `render` reports."""
    fields = "".join("".join(batch.columns[name].values) for name in batch.columns.keys() & FIELDS)
    if "\t" in fields or "\n" in fields or "\r" in fields:
        return None
    batch = _unbroken(batch)
    # From here on, offsets are into the texts joined together.
    texts = [document.text for document in batch.documents]
    origins = np.array([0, *accumulate(map(len, texts))][:-1]).repeat(np.diff(batch.word_bounds))
    text, starts, ends = "".join(texts), batch.starts + origins, batch.ends + origins
    firsts = batch.lengths.cumsum() - batch.lengths
    positions = np.arange(len(starts)) - firsts.repeat(batch.lengths)
    spacing = _spacing(batch, text, starts, ends)
    pieces = [
        _comments(batch, index, firsts),
        _numbers(positions, text, starts, ends, spacing),
        *_fields(batch.columns),
        *_misc(batch.columns, spacing),
    ]
    return gather([written(piece, _composed) for piece in pieces], "\n")


def _unbroken(batch: TextBatch) -> TextBatch:
    broken = [at for at, document in enumerate(batch.documents) if has_breaks(document.text)]
    if not broken:
        return batch
    documents, starts, ends = list(batch.documents), batch.starts.copy(), batch.ends.copy()
    codes, forms = batch.columns[WORD]
    for at in broken:
        words = slice(*batch.word_bounds[at : at + 2])
        columns = {WORD: Coded(codes[words], forms).strings()}
        own = Document(documents[at].text, columns, starts[words].tolist(), ends[words].tolist())
        documents[at] = whole = replace(unbroken(own), meta=documents[at].meta)
        starts[words], ends[words] = whole.starts, whole.ends
    return replace(batch, documents=documents, starts=starts, ends=ends)


def _comments(batch: TextBatch, index: int, firsts: Integers) -> Coded:
    """Before each sentence's first word: the blank line after the last one, and its comments."""
    lasts = firsts + batch.lengths - 1
    extents = list(map(slice, batch.starts[firsts].tolist(), batch.ends[lasts].tolist()))
    comments = []
    for at, (first, stop) in enumerate(pairwise(batch.sentence_bounds)):
        document = batch.documents[at]
        opening, prefix = document_opening(document, index + at)
        for number, extent in enumerate(extents[first:stop], 1):
            comments.append(f"\n{opening}{sentence_opening(prefix, number, document.text[extent])}")
            opening = ""
    comments[0] = comments[0].removeprefix("\n")
    return overlaid(constant(len(batch.starts), ""), firsts, comments)


def _spacing(batch: TextBatch, text: str, starts: Integers, ends: Integers) -> Coded:
    """Each word's own MISC. In a multiword token, only the last word has any."""
    points = np.frombuffer(text.encode("utf-32-le", "surrogatepass") + bytes(4), np.uint32)
    gaps = np.append(starts[1:], ends[-1]) - ends
    is_other = (gaps > 1) | ((gaps == 1) & (points[ends] != ord(" ")))
    others = is_other[:-1].nonzero()[0]
    between = map(text.__getitem__, map(slice, ends[others].tolist(), starts[others + 1].tolist()))
    miscs = dict(zip(others.tolist(), map(gap_item, between), strict=True))
    usual = Coded((gaps == 0).astype(np.int64), [BLANK, NO_SPACE])
    own_starts, own_ends = batch.starts.data, batch.ends.data
    for document, (first, stop) in zip(batch.documents, pairwise(batch.word_bounds), strict=True):
        if first == stop:
            continue
        miscs[stop - 1] = closing_misc(document.text[own_ends[stop - 1] :])
        if own_starts[first]:
            last = int(starts.searchsorted(starts[first], "right")) - 1
            misc = miscs.get(last) or usual.values[usual.codes[last]]
            miscs[last] = indented_misc(document.text[: own_starts[first]], misc)
    return overlaid(usual, list(miscs), list(miscs.values()))


def _numbers(
    positions: Integers, text: str, starts: Integers, ends: Integers, spacing: Coded
) -> Coded:
    """Each word's number, after the range line of a token that it opens.

    That line takes over the token's MISC, which is cleared in `spacing`.
    """
    goes_on = np.concatenate([[False], starts[1:] == starts[:-1], [False]])
    firsts, lasts = (goes_on[1:] != goes_on[:-1]).nonzero()[0].reshape(-1, 2).T
    tokens = map(text.__getitem__, map(slice, starts[firsts].tolist(), ends[firsts].tolist()))
    miscs = Coded(spacing.codes[lasts], spacing.values).strings()
    spacing.codes[lasts] = 0
    ranges = (positions[firsts] + 1).tolist(), (positions[lasts] + 1).tolist()
    index: dict[tuple[int, int, str, str], int] = {}
    codes = [index.setdefault(key, len(index)) for key in zip(*ranges, tokens, miscs, strict=True)]
    numbers = [f"{number + 1}\t" for number in range(positions.max() + 1)]
    positions[firsts] = len(numbers) + np.array(codes, np.int64)
    return Coded(positions, numbers + [f"{range_line(*key)}{key[0]}\t" for key in index])


def _fields(columns: dict[str, Coded]) -> list[Coded]:
    """FORM to DEPS. Each column's strings end with the blank fields that follow it."""
    present = [at for at, name in enumerate(FIELDS) if name in columns]
    pieces = []
    for at, following in pairwise([*present, FIELDS.index("misc")]):
        codes, values = columns[FIELDS[at]]
        blanks = "\t" + "_\t" * (following - at - 1)
        pieces.append(Coded(codes, [(value or BLANK) + blanks for value in values]))
    return pieces


def _misc(columns: dict[str, Coded], spacing: Coded) -> list[Coded]:
    """MISC and the end of the line."""
    tags = [
        written(columns[name], partial(tag_item, name)) for name in columns if name not in FIELDS
    ]
    if not tags:
        return [written(spacing, "{}\n".format)]
    return [
        written(spacing, lambda misc: "" if misc == BLANK else f"{misc}|"),
        *(written(column, "{}|".format) for column in tags[:-1]),
        written(tags[-1], "{}\n".format),
    ]
