"""Carrying spans from a stage's own words over to the pipeline's."""

from __future__ import annotations

import numpy as np

from etiqueta.text.batch import TextBatch
from etiqueta.text.coded import Coded
from etiqueta.text.schemes import Chunks, Integers, find_chunks, write_chunks


def aligned_labels(own: TextBatch, task: str, target: TextBatch) -> Coded:
    """IOB2 labels for the words of `target`. A span takes each word that it touches."""
    first, stop, category, categories = find_chunks(*own.columns[task], own.lengths)
    (own_starts, own_ends), (starts, ends) = _offsets(own), _offsets(target)
    low = ends.searchsorted(own_starts[first], "right")
    high = starts.searchsorted(own_ends[stop - 1])
    # Where both divide `do`, a span that opens at its `o` still does.
    low += _repeats(own_starts)[first] & _repeats(starts)[low + 1]
    low[1:] = np.maximum(low[1:], high[:-1])
    kept = low < high
    chunks = Chunks(low[kept], high[kept], category[kept], categories)
    # Reading the labels back starts a span afresh in each of the target's sentences.
    chunks = find_chunks(*write_chunks(chunks, target.lengths, "iob2"), target.lengths)
    return Coded(*write_chunks(chunks, target.lengths, "iob2"))


def _offsets(batch: TextBatch) -> tuple[Integers, Integers]:
    """The words' starts and ends [N], in all the texts laid end to end."""
    origins = np.cumsum([0, *(len(document.text) for document in batch.documents[:-1])])
    shift = origins.repeat(np.diff(batch.word_bounds))
    return batch.starts + shift, batch.ends + shift


def _repeats(starts: Integers) -> Integers:
    """[N + 2]: 1 for a word of the same written token as the word before."""
    return np.concatenate([[0], np.diff(starts) == 0, [0, 0]])
