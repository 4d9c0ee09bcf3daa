"""Running taggers over tokenised documents and writing their answers in."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from itertools import accumulate, chain, groupby
from typing import TYPE_CHECKING

import numpy as np

from etiqueta.features.column import Column, number_strings
from etiqueta.ops.short_chain import Floats
from etiqueta.ops.transfer import Mirrored
from etiqueta.processes import collector_paused
from etiqueta.tagging.labelling import TREEBANK_FIELDS, Coded, label_batch
from etiqueta.tagging.pieces import PIECE_WORDS, annotate_in_pieces
from etiqueta.text.document import BLANK, FEATS, LABEL, POS, UNLABELLED, WORD, Document
from etiqueta.text.schemes import Chunks

if TYPE_CHECKING:
    from etiqueta.tagging.tagger import Tagger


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


@collector_paused()
def _annotate_batch(
    taggers: Sequence[Tagger], confidence: bool, spans: bool, documents: list[Document]
) -> None:
    tasks = {tagger.task for tagger in taggers}
    wanted = set().union(*(tagger.inputs() for tagger in taggers)) - tasks - {LABEL}
    computable = {POS}.union(*(tagger.sources for tagger in taggers))
    wanted -= computable & TREEBANK_FIELDS
    for names, group in groupby(documents, lambda each: given_columns(each, wanted, computable)):
        batch = list(group)
        columns = {
            name: number_strings(chain.from_iterable(each.columns[name] for each in batch))
            for name in (WORD, *names)
        }
        lengths = np.array([n for each in batch for n in each.lengths], np.int64)
        sentences = [n for each in batch for n in each.text_lengths]
        document = np.arange(len(sentences)).repeat(sentences)
        kept = {
            tagger.task: _kept(batch, tagger.task)
            for tagger in taggers
            if tagger.keeps_input and any(tagger.task in each.columns for each in batch)
        }
        answers = label_batch(
            taggers, columns, lengths, document, spans=spans, confidence=confidence, kept=kept
        )
        bounds = list(accumulate((len(each.starts) for each in batch), initial=0))
        for task, answer in answers.items():
            labels = Column(Mirrored(answer.codes), answer.names).strings()
            for each, first, stop in zip(batch, bounds, bounds[1:], strict=False):
                each.columns[task] = labels[first:stop]
            if answer.chunks is not None:
                _add_spans(task, answer.chunks, answer.confidence, batch, bounds)


def _kept(documents: list[Document], task: str) -> Coded:
    """The documents' own values, with the code -1 where they are blank.

    A word may truly have no features, so a document that gives any has given them all.
    """
    given = [each.columns.get(task) or [BLANK] * len(each.starts) for each in documents]
    codes, values = number_strings(chain.from_iterable(given))
    is_kept = np.array([value not in (BLANK, UNLABELLED) for value in values], np.bool_)[codes]
    if task == FEATS:
        is_whole = [bool(set(each) - {BLANK, UNLABELLED}) for each in given]
        is_kept = np.repeat(is_whole, list(map(len, given)))
    return np.where(is_kept, codes, -1), values


def given_columns(
    document: Document, wanted: set[str], computable: Collection[str] = (POS,)
) -> list[str]:
    """Those of `wanted` that the document has, less any left blank that a source can fill."""
    present = sorted(wanted & document.columns.keys())
    return [
        name for name in present if name not in computable or set(document.columns[name]) != {BLANK}
    ]


def _add_spans(
    task: str,
    chunks: Chunks,
    confidence: Floats | None,
    documents: list[Document],
    bounds: list[int],
) -> None:
    chances = [None] * len(chunks.first) if confidence is None else confidence.tolist()
    spans = list(zip(chunks.triples(), chances, strict=True))
    cuts = np.searchsorted(chunks.first, bounds).tolist()
    for document, offset, low, high in zip(documents, bounds, cuts, cuts[1:], strict=False):
        document.spans[task] = [
            document.span(first - offset, stop - offset, label, chance)
            for (first, stop, label), chance in spans[low:high]
        ]
