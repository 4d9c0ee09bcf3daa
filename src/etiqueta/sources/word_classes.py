"""Word classes induced from raw text: words in similar contexts share a class."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import LexicalSource, State
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.ops.transfer import Integers
from etiqueta.options import at_least
from etiqueta.text.document import WORD, Document
from etiqueta.text.tokenizer import Tokenizer

UNKNOWN = "?"
MAX_CLASSES = 10_000

_OFFSETS = (-2, -1, 1, 2)
_CONTEXT_WORDS = 2000
_DIMENSIONS = 64
_ROUNDS = 12


@dataclass(frozen=True)
class ClassOptions:
    texts: list[Path] = field(default_factory=list)
    """Files, folders or globs to read beside the training words. Their labels are not read."""
    sizes: list[int] = field(default_factory=lambda: [32, 256])
    """The words are divided once for each of these numbers of classes."""
    min_count: int = at_least(1, 2)
    """A word needs this many occurrences to get a class."""
    max_words: int = at_least(1, 100_000)
    """Only so many of the commonest words get a class."""
    seed: int = at_least(0, 0, at_most=2**32 - 1)
    """Decides where the clustering starts."""


@dataclass(eq=False)
class WordClasses(LexicalSource):
    """Classes of words that occur in like contexts, induced from text.

    For each size, such as 32: `of32`, the word's class, and `lower32`, its lower-case form's.
    The source's own column is the first of these.
    """

    kind = "classes"
    Options = ClassOptions

    words: Vocabulary
    sizes: list[int]
    classes: Tensor  # [len(sizes), len(words)]

    @classmethod
    def fit(cls, options: ClassOptions, frame: Frame, labels: Column) -> Self:
        if not options.sizes or not all(1 <= size <= MAX_CLASSES for size in options.sizes):
            raise RecipeError(f"word classes need sizes from 1 to {MAX_CLASSES}")
        text = _with_texts(frame, options.texts)
        words, word = _commonest(text[WORD], options.max_words, options.min_count)
        generator = torch.Generator().manual_seed(options.seed)
        vectors = _word_vectors(text, word, len(words), generator)
        classes = torch.stack([_cluster(vectors, size, generator) for size in options.sizes])
        return cls(words, options.sizes, classes.short())

    def compute(self, frame: Frame) -> dict[str, Column]:
        (classes, names), columns = self._classes_and_names, {}
        for prefix, words in (("of", frame[WORD]), ("lower", frame["lower"])):
            rows = classes.take(words.type_numbers(self.words), 1)
            for size, row in zip(self.sizes, rows, strict=True):
                columns[f"{prefix}{size}"] = Column(words.coded, names[size], row)
        return {"": columns[f"of{self.sizes[0]}"], **columns}

    @cached_property
    def _classes_and_names(self) -> tuple[Integers, dict[int, list[str]]]:
        """[len(sizes), len(words) + 1] codes, the last for an unknown word, and their names."""
        classes = np.pad(self.classes.cpu().numpy().astype(np.int64) + 1, ((0, 0), (0, 1)))
        return classes, {size: [UNKNOWN, *map(str, range(size))] for size in self.sizes}

    def state(self) -> State:
        return {"words": self.words.strings, "sizes": self.sizes, "classes": self.classes}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Vocabulary(state["words"]), state["sizes"], state["classes"])


def _with_texts(frame: Frame, paths: list[Path]) -> Frame:
    """The frame's words on the host, then those of `paths`, divided in the same way."""
    lengths = [length for length in frame.lengths.tolist() if length]
    documents = [Document.from_columns({WORD: frame[WORD].strings()}, lengths)]
    tokenizer = Tokenizer.fit(documents) if paths else None
    for path in paths:
        for document in read_documents(path, ReadOptions()):
            if tokenizer and not document.is_tokenized:
                tokenizer.tokenize(document)
            documents.append(document)
    return Frame.from_documents(documents)


def _commonest(column: Column, limit: int, min_count: int) -> tuple[Vocabulary, Tensor]:
    """The commonest values first, and each word's number among them [N], or -1."""
    column = column.distinct()
    counts, order = torch.bincount(column.codes).sort(descending=True, stable=True)
    kept = Vocabulary(column.values[code] for code in order[counts >= min_count][:limit].tolist())
    return kept, column.ids(kept)


def _word_vectors(text: Frame, word: Tensor, size: int, generator: torch.Generator) -> Tensor:
    """[size, D]: the main directions of each word's positive mutual information with contexts."""
    common, context = _commonest(text["norm"], _CONTEXT_WORDS, 1)
    shapes, shape = _commonest(text["case"], _CONTEXT_WORDS, 1)
    context = context.where(context >= 0, len(common) + shape)
    edge = len(common) + len(shapes)
    width = (edge + 1) * (len(_OFFSETS) + 1)
    seen = [shape]  # A word's own case keeps names apart from the nouns that stand where they do.
    for offset in _OFFSETS:
        room = text.after if offset > 0 else text.before
        seen.append(context.roll(-offset).where(room >= abs(offset), edge) + len(seen) * (edge + 1))
    keys = (word * width + torch.stack(seen))[:, word >= 0]
    keys, counts = keys.unique(return_counts=True)
    row, column, counts = keys // width, keys % width, counts.float()
    by_word = torch.zeros(size).index_add_(0, row, counts)
    by_context = torch.zeros(width).index_add_(0, column, counts) ** 0.75
    information = (counts * by_context.sum() / (by_word[row] * by_context[column])).log().relu()
    information /= torch.zeros(size).index_add_(0, row, information**2).sqrt().clamp(min=1e-6)[row]
    matrix = torch.sparse_coo_tensor(
        torch.stack([row, column]), information, (size, width), check_invariants=False
    ).coalesce()
    transposed = matrix.t().coalesce()
    basis = torch.randn(width, _DIMENSIONS, generator=generator)
    for _ in range(4):
        basis = torch.linalg.qr(transposed @ (matrix @ basis)).Q
    vectors = matrix @ basis
    return normalize(vectors - vectors.mean(0), dim=1)


def _cluster(vectors: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """[V]: spherical k-means, started from common words, whose vectors are the surest."""
    if not len(vectors):
        return torch.zeros(0, dtype=torch.long)
    centres = vectors[torch.randperm(min(len(vectors), 20 * count), generator=generator)[:count]]
    for _ in range(_ROUNDS):
        nearest = torch.cat([(block @ centres.T).argmax(1) for block in vectors.split(4096)])
        centres = normalize((1e-3 * centres).index_add_(0, nearest, vectors), dim=1)
    return nearest
