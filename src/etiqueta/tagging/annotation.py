"""Running taggers over tokenised documents and writing their answers in."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from itertools import accumulate, groupby
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.models.base import ChainModel
from etiqueta.processes import collector_paused
from etiqueta.tagging.pieces import PIECE_WORDS, annotate_in_pieces
from etiqueta.text.document import BLANK, FEATS, LABEL, POS, UNLABELLED, WORD, Document

if TYPE_CHECKING:
    from etiqueta.tagging.tagger import Tagger

# A treebank's `lemma` is not the column of that name that a model computes and was trained on.
_TREEBANK_FIELDS = set(FIELDS) - {POS}


def annotate_documents(
    taggers: Sequence[Tagger],
    documents: Sequence[Document],
    *,
    confidence: bool,
    spans: bool = True,
) -> None:
    """Fill each tagger's column, and its `spans`, in place. A tagger reads those before it."""
    annotate = partial(_annotate_batch, taggers, confidence, spans)
    for is_long, group in groupby(documents, lambda document: len(document.starts) > PIECE_WORDS):
        if is_long:
            for document in group:
                annotate_in_pieces(document, [tagger.task for tagger in taggers], annotate)
        else:
            annotate(list(group))


@torch.no_grad()
@collector_paused()
def _annotate_batch(
    taggers: Sequence[Tagger], confidence: bool, spans: bool, documents: list[Document]
) -> None:
    tasks = {tagger.task for tagger in taggers}
    wanted = set().union(*(tagger.inputs() for tagger in taggers)) - tasks - {LABEL}
    computable = {POS}.union(*(tagger.sources for tagger in taggers))
    wanted -= computable & _TREEBANK_FIELDS
    for names, group in groupby(documents, lambda each: given_columns(each, wanted, computable)):
        batch = list(group)
        frame = Frame.from_documents(batch, [WORD, *names], taggers[0].device)
        bounds = list(accumulate((len(document.starts) for document in batch), initial=0))
        for tagger in taggers:
            own = frame.with_sources(tagger.sources)
            path = tagger.model.decode(own)
            column = tagger.label_set.publish(path, own)
            if tagger.keeps_input and any(tagger.task in each.columns for each in batch):
                column = Column.of(_keeping(batch, tagger.task, column.strings()), frame.device)
            if tagger.task not in computable & _TREEBANK_FIELDS:
                frame.columns[tagger.task] = column
            frame.keep_spellings(own)
            labels = column.strings()
            for document, first, stop in zip(batch, bounds, bounds[1:], strict=False):
                document.columns[tagger.task] = labels[first:stop]
            if spans and tagger.label_set.scheme is not None:
                _add_spans(tagger, own, path, batch, bounds, confidence)


def _keeping(documents: list[Document], task: str, predicted: list[str]) -> list[str]:
    """The documents' own values, with predictions where they are blank.

    A word may truly have no features, so a document that gives any has given them all.
    """
    labels: list[str] = []
    for document in documents:
        ours = predicted[len(labels) : len(labels) + len(document.starts)]
        given = document.columns.get(task, ours)
        if task == FEATS and set(given) - {BLANK, UNLABELLED}:
            labels += given
        else:
            pairs = zip(given, ours, strict=True)
            labels += [new if old in (BLANK, UNLABELLED) else old for old, new in pairs]
    return labels


def given_columns(
    document: Document, wanted: set[str], computable: Collection[str] = (POS,)
) -> list[str]:
    """Those of `wanted` that the document has, less any left blank that a source can fill."""
    present = sorted(wanted & document.columns.keys())
    return [
        name for name in present if name not in computable or set(document.columns[name]) != {BLANK}
    ]


def _add_spans(
    tagger: Tagger,
    frame: Frame,
    path: Tensor,
    documents: list[Document],
    bounds: list[int],
    confidence: bool,
) -> None:
    chunks = tagger.label_set.chunks(path, frame)
    chances: list[float | None] = [None] * len(chunks.first)
    if confidence and chances and isinstance(tagger.model, ChainModel):
        windows = tagger.label_set.span_windows(chunks, path, frame)
        chances = (
            tagger.model.window_probability(frame, *windows).double().round(decimals=4).tolist()
        )
    spans = list(zip(chunks.triples(), chances, strict=True))
    cuts = np.searchsorted(chunks.first, bounds).tolist()
    for document, offset, low, high in zip(documents, bounds, cuts, cuts[1:], strict=False):
        document.spans[tagger.task] = [
            document.span(first - offset, stop - offset, label, chance)
            for (first, stop, label), chance in spans[low:high]
        ]
