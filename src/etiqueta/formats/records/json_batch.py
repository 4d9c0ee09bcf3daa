"""JSON lines for a whole batch at once: the text that `JsonLinesWriter.render` would give."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise, repeat
from json.encoder import encode_basestring

import numpy as np

from etiqueta.formats.output.batch_text import constant, interleaved, overlaid, written
from etiqueta.formats.output.json_text import one_line
from etiqueta.text.batch import TextBatch
from etiqueta.text.coded import Coded, encoded, renumbered
from etiqueta.text.document import POS, SPAN_TASKS, WORD, Document
from etiqueta.text.schemes import Integers


def render_views(documents: list[Document], opening: Callable[[Document], str]) -> bytes | None:
    """`opening` gives a record up to its `words`. None unless they have words and usual names."""
    batch = TextBatch.of(documents)
    if batch.columns.keys() & {"form", "start", "end"} or batch.spans.keys() - set(SPAN_TASKS):
        return None
    if not len(batch.starts) or batch.columns.keys() & SPAN_TASKS - batch.spans.keys():
        return None
    fields = [_sentences(batch), *(_spans(batch, task) for task in SPAN_TASKS)]
    # All that lies between two documents' words goes before the first word of the second.
    between, firsts, pending = [], [], []
    bounds = pairwise(batch.word_bounds)
    for document, (first, stop), *rest in zip(batch.documents, bounds, *fields, strict=False):
        pending.append(f'{opening(document)}, "words": [')
        if first < stop:
            between.append("".join(pending))
            firsts.append(first)
            pending.clear()
        pending.append(f"], {', '.join(rest)}}}\n")
    separators = overlaid(constant(len(batch.starts), ", "), firsts, encoded(between))
    pieces = [written(piece, one_line) for piece in (separators, *_words(batch))]
    return interleaved(pieces, one_line("".join(pending)))


def _words(batch: TextBatch) -> list[Coded]:
    labels = {name: column for name, column in batch.columns.items() if name not in (WORD, POS)}
    pieces = [
        written(batch.columns[WORD], lambda form: f'{{"form": {encode_basestring(form)}'),
        _numbers("start", batch.starts),
        _numbers("end", batch.ends),
        _labels(POS, batch.columns[POS])
        if POS in batch.columns
        else constant(len(batch.starts), f', "{POS}": null'),
        *map(_labels, labels, labels.values()),
    ]
    return [*pieces[:-1], written(pieces[-1], "{}}}".format)]


def _labels(name: str, column: Coded) -> Coded:
    key = encode_basestring(name)
    return written(column, lambda label: f", {key}: {encode_basestring(label)}")


def _numbers(key: str, numbers: Integers) -> Coded:
    used, codes = renumbered(numbers, numbers.max() + 1)
    return Coded(codes, [f', "{key}": {number}' for number in used])


def _sentences(batch: TextBatch) -> Iterator[str]:
    stops = batch.lengths.cumsum()
    starts, ends = batch.starts[stops - batch.lengths].tolist(), batch.ends[stops - 1].tolist()
    for document, (first, stop) in zip(
        batch.documents, pairwise(batch.sentence_bounds), strict=True
    ):
        text = document.text
        records = [
            f'{{"start": {start}, "end": {end}, "text": {encode_basestring(text[start:end])}}}'
            for start, end in zip(starts[first:stop], ends[first:stop], strict=True)
        ]
        yield f'"sentences": [{", ".join(records)}]'


def _spans(batch: TextBatch, task: str) -> Iterator[str]:
    if task not in batch.spans:
        yield from repeat(f'"{task}": []')
    table, categories, confidence = batch.spans[task]
    starts, ends, codes = table.tolist()
    labels = list(map(encode_basestring, categories))
    closings = ["}"] * len(starts)
    if confidence is not None:
        chances, places = np.unique(confidence, return_inverse=True)
        shown = [f', "confidence": {chance}}}' for chance in chances.tolist()]
        closings = Coded(places, shown).strings()
    rows = list(zip(starts, ends, codes, closings, strict=True))
    for document, (first, stop) in zip(
        batch.documents, pairwise(batch.span_bounds[task]), strict=True
    ):
        text = document.text
        records = [
            f'{{"start": {start}, "end": {end}, "label": {labels[code]}, '
            f'"text": {encode_basestring(text[start:end])}{closing}'
            for start, end, code, closing in rows[first:stop]
        ]
        yield f'"{task}": [{", ".join(records)}]'
