"""The sentences that a model is least sure of, which are the best ones to label next."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral

import numpy as np
import torch
from numpy.typing import NDArray

from etiqueta.errors import DataError, suggestion
from etiqueta.models.base import ChainModel
from etiqueta.tagging.batching import Texts
from etiqueta.tagging.decoding import Decoder
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.batch import batched
from etiqueta.text.document import ENTITIES, WORD, Document, excerpt_of

_BATCH_WORDS = 20_000


def least_sure(
    tagger: Tagger,
    texts: Texts,
    count: int = 50,
    *,
    task: str | None = None,
    text_field: str | None = None,
) -> list[Document]:
    """The `count` different sentences of `texts` that the model is least sure of, the worst first.

    A sentence's `meta["confidence"]` is the probability of the likeliest label of its least
    certain word, which is `meta["word"]`. `task` is by default `entities`, if the model has it.
    """
    if not isinstance(count, Integral) or count < 1:
        raise DataError(f"the number of sentences must be 1 or more, got {count!r}")
    stage = tagger.taggers[ranked_task(tagger, task)]
    stage._chain("confidence")
    kept: dict[str, Document] = {}
    bar = np.inf
    tagged = enumerate(tagger.pipe(texts, text_field=text_field), 1)
    for batch in batched(tagged, lambda pair: len(pair[1].starts) + 1, _BATCH_WORDS):
        numbered = [pair for pair in batch if pair[1].lengths]
        chances = _word_confidence(stage, [document for _, document in numbered])
        for (number, document), own in zip(numbered, chances, strict=True):
            bounds = document.sentence_bounds()
            lowest = np.minimum.reduceat(own, [first for first, _ in bounds])
            for first, stop in map(bounds.__getitem__, np.flatnonzero(lowest < bar)):
                sentence = _sentence(document, number, first, stop, own[first:stop])
                kept.setdefault(sentence.text, sentence)
        ranked = sorted(kept.values(), key=lambda each: each.meta["confidence"])[:count]
        kept = {each.text: each for each in ranked}
        bar = ranked[-1].meta["confidence"] if len(ranked) == count else np.inf
    return list(kept.values())


def ranked_task(tagger: Tagger, task: str | None) -> str:
    stages = tagger.taggers
    if task is not None and task not in stages:
        raise DataError(f"the model has no task {task!r}; {suggestion(task, stages)}")
    return task or (ENTITIES if ENTITIES in stages else next(iter(stages)))


@torch.no_grad()
def _word_confidence(tagger: Tagger, documents: list[Document]) -> Iterator[NDArray[np.float64]]:
    """[words] for each document: the probability of each word's likeliest label."""
    assert isinstance(tagger.model, ChainModel)
    for batch in tagger.tokenize(documents):
        frame = tagger._frame_of_codes(batch.columns, batch.lengths, batch.connected_texts())
        best = tagger.model.marginals(Decoder(tagger, frame).frame_of(tagger.stage)).amax(1)
        yield from np.split(best.double().cpu().numpy().round(4), batch.word_bounds[1:-1])


def _sentence(
    document: Document, number: int, first: int, stop: int, chances: NDArray[np.float64]
) -> Document:
    start, end = document.starts[first], document.ends[stop - 1]
    sentence = excerpt_of(document, start, end, slice(first, stop), [stop - first])
    sentence.meta = {
        "confidence": float(chances.min()),
        "word": sentence.columns[WORD][int(chances.argmin())],
        "document": str(document.meta.get("id", number)),
        "offset": start,
    }
    return sentence
