"""From documents to a `TextBatch`, and from the stages' answers back into it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import accumulate, groupby, pairwise

import numpy as np

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.ops.transfer import Mirrored
from etiqueta.tagging.decoding import Decoder, Prediction, input_labels
from etiqueta.tagging.linking import TREEBANK_FIELDS, alone
from etiqueta.tagging.stage import StageGraph
from etiqueta.text.batch import TextBatch, batched, given_columns
from etiqueta.text.coded import Coded, occurring
from etiqueta.text.document import LABEL, POS, WORD, Document
from etiqueta.text.schemes import Chunks, Integers, find_chunks, write_chunks

CONTEXT_WORDS = 100_000
"""A longer document is decoded in parts. A model may read a whole part as context."""

MakeFrame = Callable[[dict[str, Coded], Integers, Integers], Frame]
"""From columns [N], sentence lengths [B] and each sentence's document [B]."""


def text_batches(graph: StageGraph, documents: list[Document]) -> list[TextBatch]:
    """A batch for each run of documents that are raw, or that bring the same columns."""
    computable = {POS}.union(*(stage.requires for stage in graph.stages))
    wanted = graph.inputs() - {LABEL, *graph.visible} - (computable & TREEBANK_FIELDS)

    def given(document: Document) -> list[str]:
        return [WORD, *given_columns(document, wanted, computable)] * document.is_tokenized

    return [
        TextBatch.of(list(run), names) if names else graph.tokenizer.batch(list(run))
        for names, run in groupby(documents, given)
    ]


def annotate(
    graph: StageGraph, batch: TextBatch, make_frame: MakeFrame, *, confidence: bool, spans: bool
) -> None:
    """Add each visible stage's labels to the batch, and with `spans` its spans."""
    visible, texts = graph.visible, batch.connected_texts()
    kept = {
        stage.task: input_labels(batch.documents, stage.task)
        for stage in graph.stages
        if stage.keeps_input and batch.documents[0].is_tokenized
    }
    aligned = {}
    for stage in () if batch.documents[0].is_tokenized else graph.stages:
        if stage.retokenizes:
            own_graph = alone(graph, stage)
            own_words = own_graph.tokenizer.batch(batch.documents)
            annotate(own_graph, own_words, make_frame, confidence=confidence, spans=spans)
            aligned[stage] = own_words, _aligned(own_words, stage.task, batch)
    parts = []
    for sentences, words in _parts(batch):
        columns = {
            n: occurring(each.codes[words], each.values) for n, each in batch.columns.items()
        }
        frame = make_frame(columns, batch.lengths[sentences], texts[sentences])
        own = {task: Coded(each.codes[words], each.values) for task, each in kept.items()}
        decoder = Decoder(graph, frame, confidence and spans, own)
        for stage, (_, (codes, values)) in aligned.items():
            column = Column(Mirrored(codes[words], frame.device), values)
            decoder.done[stage.provides] = Prediction(column)
        parts.append((words.start, [decoder.predict(stage) for stage in visible.values()]))
    for at, (task, stage) in enumerate(visible.items()):
        _write(batch, task, {first: found[at] for first, found in parts}, spans)
        if spans and stage in aligned:  # They keep their offsets, even inside one of our words.
            own_words = aligned[stage][0]
            batch.spans[task] = own_words.spans[task]


def _parts(batch: TextBatch) -> Iterator[tuple[slice, slice]]:
    """The sentences and the words to decode at once: all of them, unless a document is long."""
    cuts = {0, len(batch.lengths)}
    for at, (start, end) in enumerate(pairwise(batch.word_bounds)):
        if end - start > CONTEXT_WORDS:
            first, stop = batch.sentence_bounds[at : at + 2]
            runs = batched(batch.lengths[first:stop].tolist(), int, CONTEXT_WORDS)
            cuts.update(accumulate(map(len, runs), initial=first))
    end = 0
    for first, stop in list(pairwise(sorted(cuts))) or [(0, 0)]:
        yield slice(first, stop), slice(end, end := end + int(batch.lengths[first:stop].sum()))


def _write(batch: TextBatch, task: str, parts: dict[int, Prediction], spans: bool) -> None:
    """Join the predictions, which are given by their first words."""
    codes, values, tables, chances = [], list[str](), [], []
    for first, (labels, chunks, confidence) in parts.items():
        codes.append(labels.coded.host + len(values))
        values += labels.values
        if chunks is not None:
            tables.append([chunks.first + first, chunks.stop + first, chunks.category])
        if confidence is not None:
            chances.append(confidence)
    batch.columns[task] = Coded(np.concatenate(codes), values)
    if spans and chunks is not None:
        firsts, stops, category = np.concatenate(tables, axis=1)
        chunks = Chunks(firsts, stops, category, chunks.categories)
        batch.add_spans(task, chunks, np.concatenate(chances) if chances else None)


def _aligned(own: TextBatch, task: str, target: TextBatch) -> Coded:
    """A stage's spans in IOB2, on the words of `target`. A span takes each word that it touches."""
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
