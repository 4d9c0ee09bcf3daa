"""Running taggers over documents and writing their answers in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, chain, groupby
from operator import sub
from typing import TYPE_CHECKING

import numpy as np

from etiqueta.features.column import number_strings
from etiqueta.ops.short_chain import Floats
from etiqueta.processes import collector_paused
from etiqueta.tagging.labelling import TREEBANK_FIELDS, label_batch
from etiqueta.tagging.pieces import PIECE_WORDS, annotate_in_pieces
from etiqueta.text.batch import TextBatch
from etiqueta.text.coded import Coded
from etiqueta.text.columns import given_columns
from etiqueta.text.document import BLANK, FEATS, LABEL, POS, UNLABELLED, WORD, Document
from etiqueta.text.schemes import Chunks
from etiqueta.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from etiqueta.tagging.tagger import Tagger


Tokenized = TextBatch | list[Document]
"""Raw texts stay in arrays. Documents that came with words or labels keep their lists."""


def tokenized(tokenizer: Tokenizer, documents: list[Document]) -> Tokenized:
    raw = [document for document in documents if not document.is_tokenized]
    if not raw:
        return documents
    batch = tokenizer.batch(raw)
    is_bare = len(raw) == len(documents) and not any(each.columns or each.spans for each in raw)
    if is_bare and max(map(sub, batch.word_bounds[1:], batch.word_bounds)) <= PIECE_WORDS:
        return batch
    batch.filled()
    return documents


def annotate(
    taggers: Sequence[Tagger], texts: Tokenized, *, confidence: bool, spans: bool = True
) -> None:
    """Add each tagger's column, and its `spans`. A tagger reads those before it."""
    if not isinstance(texts, TextBatch):
        annotate_documents(taggers, texts, confidence=confidence, spans=spans)
        return
    sentences = texts.lengths, texts.connected_texts()
    answers = label_batch(taggers, texts.columns, *sentences, spans=spans, confidence=confidence)
    for task, answer in answers.items():
        texts.columns[task] = Coded(answer.codes, answer.names)
        if answer.chunks is not None:
            texts.add_spans(task, answer.chunks, answer.confidence)


def documents_of(texts: Tokenized) -> list[Document]:
    return texts.filled() if isinstance(texts, TextBatch) else texts


def annotate_documents(
    taggers: Sequence[Tagger],
    documents: Sequence[Document],
    *,
    confidence: bool,
    spans: bool = True,
) -> None:
    """`annotate`, for documents that have their words."""
    fill = partial(_annotate_batch, taggers, confidence, spans)
    for is_long, group in groupby(documents, lambda document: len(document.starts) > PIECE_WORDS):
        if is_long:
            for document in group:
                annotate_in_pieces(document, [tagger.task for tagger in taggers], fill)
        else:
            fill(list(group))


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
            labels = Coded(answer.codes, answer.names).strings()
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
    return Coded(np.where(is_kept, codes, -1), values)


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
