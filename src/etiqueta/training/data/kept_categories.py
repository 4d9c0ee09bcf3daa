"""Adding a model's spans to a corpus that does not mark their categories."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import chain

import torch

from etiqueta.errors import RecipeError, suggestion
from etiqueta.formats.log import LOGGER
from etiqueta.tagging.pipeline import load
from etiqueta.text.document import ENTITIES, LABEL, Document
from etiqueta.text.schemes import OUTSIDE, label_chunks
from etiqueta.training.data.corpora import Splits
from etiqueta.training.data.distillation import taught
from etiqueta.training.data.labels import label_kinds
from etiqueta.training.data.split import Split
from etiqueta.training.run.recipe import DataOptions

ALL = "all"

Tagged = list[tuple[Document, list[tuple[int, int, str]]]]
"""Documents, each with the first word, stop and category of the spans that the model finds."""


def with_kept_categories(splits: Splits, data: DataOptions, device: torch.device) -> Splits:
    """A span of the model's is added where the corpus marks none of its words."""
    model = load(data.keep_from, device, tasks=[ENTITIES])
    known = label_kinds(model.taggers[ENTITIES].labels)
    for name in set(data.keep) - known - {ALL}:
        raise RecipeError(f"data.keep: {data.keep_from} has no {name!r}; {suggestion(name, known)}")

    def tagged(split: Split) -> Tagged:
        blocks = (
            each.documents([*split.columns, LABEL]) for each in split.in_scheme("iob2").blocks()
        )
        documents = list(chain.from_iterable(blocks))
        found = (
            label_chunks(each.columns[ENTITIES], each.lengths).triples()
            for each in taught(model, documents)
        )
        return list(zip(documents, found, strict=True))

    train, kept = tagged(splits.train), set(data.keep)
    if ALL in kept:
        # A category that the corpus mostly marks already, under any name, is the corpus's own.
        lead = Counter[str]()
        for document, spans in train:
            for first, stop, category in spans:
                lead[category] += 1 if _is_free(document, first, stop) else -1
        kept |= set(+lead) - label_kinds(splits.train.labels)
        LOGGER.info("kept from %s: %s", data.keep_from, ", ".join(sorted(kept - {ALL})) or "none")

    def merged(pairs: Tagged) -> Split:
        for document, spans in pairs:
            for first, stop, category in spans:
                if category in kept and _is_free(document, first, stop):
                    inside = [f"I-{category}"] * (stop - first - 1)
                    document.columns[LABEL][first:stop] = [f"B-{category}", *inside]
        return Split.of(document for document, _ in pairs)

    dev, test = (each and merged(tagged(each)) for each in (splits.dev, splits.test))
    return replace(splits, train=merged(train), dev=dev, test=test)


def _is_free(document: Document, first: int, stop: int) -> bool:
    return set(document.columns[LABEL][first:stop]) == {OUTSIDE}
