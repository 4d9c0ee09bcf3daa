"""Running a pipeline's taggers over one batch: codes in, codes out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.ops.short_chain import Floats
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.coded import occurring
from etiqueta.text.document import POS
from etiqueta.text.schemes import Chunks

if TYPE_CHECKING:
    from etiqueta.tagging.tagger import Tagger

TREEBANK_FIELDS = set(FIELDS) - {POS}
"""A treebank's `lemma` is not the column of that name that a model computes and was trained on."""

Coded = tuple[Integers, Sequence[str]]
"""A code for each word, and the string of each code."""


class Labels(NamedTuple):
    """One tagger's answer, on the host: word `i` has the label `names[codes[i]]`."""

    codes: Integers  # [N]
    names: list[str]
    chunks: Chunks | None = None
    confidence: Floats | None = None  # [chunks], to four decimals


@torch.no_grad()
def label_batch(
    taggers: Sequence[Tagger],
    columns: Mapping[str, Coded],
    lengths: Integers,
    document: Integers,
    *,
    spans: bool,
    confidence: bool,
    kept: Mapping[str, Coded] | None = None,
) -> dict[str, Labels]:
    """Each task's labels, for sentences of `lengths` [B] that belong to `document` [B].

    `columns` has the words as written, and any given columns. A tagger reads those before it.
    Under a task, `kept` has labels that replace its tagger's, with the code -1 where none does.
    """
    coded = {name: occurring(*column) for name, column in columns.items()}
    frame = taggers[0].types.attach(Frame.from_codes(coded, lengths, document, taggers[0].device))
    hidden = TREEBANK_FIELDS & {name for tagger in taggers for name in tagger.sources}
    answers = {}
    for tagger in taggers:
        own, label_set = frame.with_sources(tagger.sources), tagger.label_set
        has_spans = spans and label_set.scheme is not None
        path, window_probability = tagger.model.search(own, windows=has_spans and confidence)
        chunks = chances = None
        if has_spans:
            chunks = label_set.chunks(path, own)
            if window_probability is not None and len(chunks.first):
                chances = window_probability(label_set.span_windows(chunks, path, own)).round(4)
        column = label_set.publish(path, own, chunks)
        if kept and tagger.task in kept:
            column = _replaced(column, *kept[tagger.task])
        if tagger.task not in hidden:
            frame.columns[tagger.task] = column
        answers[tagger.task] = Labels(column.coded.host, column.values, chunks, chances)
    return answers


def _replaced(column: Column, codes: Integers, values: Sequence[str]) -> Column:
    merged = np.where(codes < 0, column.coded.host, codes + column.type_count)
    merged, names = occurring(merged, [*column.values, *values])
    return Column(Mirrored(merged, column.coded.device), names)
