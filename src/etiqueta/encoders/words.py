"""Vectors for words from their characters and from a table, learned from the corpus."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container
from pathlib import Path
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.reader import Reader
from etiqueta.errors import DataError
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.formats.encoding import read_blocks, split_lines
from etiqueta.text.document import WORD
from etiqueta.text.normalization import normalize

_END_CHARACTERS = 8
"""A long word is known by this many characters at either end."""
_CHARACTER_SIZE = 32
_FILTER_WIDTH = 4
_TYPES_AT_ONCE = 8192
_PADDING, _UNKNOWN, _OPENING, _CLOSING, _FIRST_LETTER = range(5)

_HEADER = re.compile(r"\s*(\d+)\s+(\d+)\s*")
# A word may end in a space and zeros, as in `R$ 00`. Any other number there is one too many.
_ONE_NUMBER_MORE = re.compile(r".* -?[\d.]*[1-9][\d.e-]*")
_LARGEST = float(np.finfo(np.float16).max)


class WordsAndCharacters(Reader):
    """A word's row of a table, plus its given vector if any, beside filters over its spelling.

    Row 0 of either table is for a word that it lacks. The given vectors stay as they are, so
    those of words that training never saw remain comparable with the rest.
    """

    kind = "words"
    given: Tensor  # [given words + 1, word_size]
    forgetting: Tensor  # [words + 1]: the chance of passing for unknown in training

    def __init__(
        self,
        words: list[str],
        given_words: list[str],
        alphabet: str,
        word_size: int,
        character_size: int,
    ) -> None:
        super().__init__()
        self.words, self.given_words = Vocabulary(words), Vocabulary(given_words)
        self.alphabet = alphabet
        self.size = word_size + character_size
        self.table = nn.Embedding(len(words) + 1, word_size)
        self.characters = nn.Embedding(_FIRST_LETTER + len(alphabet), _CHARACTER_SIZE, _PADDING)
        self.filters = nn.Linear(_FILTER_WIDTH * _CHARACTER_SIZE, character_size)
        self.register_buffer("given", torch.zeros(len(given_words) + 1, word_size))
        self.register_buffer("forgetting", torch.zeros(len(words) + 1), persistent=False)
        nn.init.normal_(self.table.weight, std=0.1)

    @classmethod
    def learning(cls, forms: Counter[str], options: EncoderOptions) -> Self:
        """For a corpus that has each of these `forms` so many times."""
        typed = Column.of(list(forms))
        frame = Frame({WORD: typed}, torch.tensor([len(forms)]))
        counts: Counter[str] = Counter()
        for word, count in zip(frame["norm"].strings(), forms.values(), strict=True):
            counts[word] += count
        letters = Counter("".join(forms))
        alphabet = "".join(sorted(letter for letter, count in letters.items() if count > 1))
        given_words, vectors = list[str](), torch.zeros(0, options.word_size)
        if options.vectors is not None:
            wanted = {*forms, *counts, *frame["lower"].strings()}
            given_words, vectors = read_vectors(options.vectors, options.max_vectors, wanted)
            vectors /= vectors.square().mean().sqrt().clamp(min=1e-9)
        words = sorted(counts)
        reader = cls(words, given_words, alphabet, vectors.shape[1], options.character_size)
        reader.given[1:] = vectors
        seen = torch.tensor([counts[word] for word in words])
        reader.forgetting[1:] = options.word_dropout / (options.word_dropout + seen)
        return reader

    def forward(self, frame: Frame) -> Tensor:
        present, codes = frame[WORD].codes.unique(return_inverse=True)
        forms = frame[WORD].with_codes(present).strings()
        types = Frame({WORD: Column(torch.arange(len(forms)), forms)}, torch.tensor([len(forms)]))
        row = (types["norm"].ids(self.words) + 1).to(frame.device)[codes]
        if self.training:
            row = row * (torch.rand(frame.size, device=frame.device) >= self.forgetting[row])
        known = self.table(row)
        if len(self.given_words):
            known = known + self.given[self._given_rows(types).to(frame.device)[codes]]
        letters = self._letters(forms).to(frame.device)
        spelled = torch.cat([self._filtered(each) for each in letters.split(_TYPES_AT_ONCE)])
        return torch.cat([known, spelled.index_select(0, codes)], 1)

    def _given_rows(self, types: Frame) -> Tensor:
        """[types]. NILC's vectors are of lower-case words, with every digit a zero."""
        row = types[WORD].ids(self.given_words)
        for spelling in ("lower", "norm"):
            row = row.where(row >= 0, types[spelling].ids(self.given_words))
        return row + 1

    def _letters(self, forms: list[str]) -> Tensor:
        """[types, width]: each one's characters between two marks, on the host."""
        most = 2 * _END_CHARACTERS
        cut = [s if len(s) <= most else s[:_END_CHARACTERS] + s[-_END_CHARACTERS:] for s in forms]
        points = np.array(cut, f"<U{most}").view("<u4").reshape(len(cut), most)
        alphabet = np.array([*map(ord, self.alphabet), 2**31], "<u4")
        place = alphabet.searchsorted(points)
        ids = np.where(alphabet[place] == points, place + _FIRST_LETTER, _UNKNOWN) * (points > 0)
        marked = np.pad(ids, ((0, 0), (1, _FILTER_WIDTH - 1)))
        marked[:, 0] = _OPENING
        marked[np.arange(len(cut)), np.fromiter(map(len, cut), int, len(cut)) + 1] = _CLOSING
        return torch.from_numpy(marked)

    def _filtered(self, letters: Tensor) -> Tensor:
        """[types, character_size]: each filter's strongest answer along the word."""
        runs = letters.unfold(1, _FILTER_WIDTH, 1)
        answers = self.filters(self.characters(runs).flatten(2))
        return answers.masked_fill(runs[:, :, :1] == _PADDING, -torch.inf).max(1).values.relu()

    def batch_words(self, wanted: int, device: torch.device) -> int:
        return wanted

    def describe(self) -> str:
        given = f", {len(self.given_words):,} given vectors" if len(self.given_words) else ""
        return f"characters and {len(self.words):,} words{given}"

    def state(self) -> State:
        return {
            "words": self.words.strings,
            "given_words": self.given_words.strings,
            "alphabet": self.alphabet,
            "word_size": self.table.embedding_dim,
            "character_size": self.filters.out_features,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state)


def read_vectors(path: Path, first: int, also: Container[str]) -> tuple[list[str], Tensor]:
    """The `first` words of the file, those of the rest that are in `also`, and their vectors.

    The header, `COUNT SIZE`, may be missing, as in GloVe's files. A word may hold spaces.
    """
    found: dict[str, np.ndarray] = {}
    promised, size, count = None, 0, 0
    for number, line in enumerate(split_lines(read_blocks(path, None), str(path)), start=1):
        if not line.strip():
            continue
        if not size and (header := _HEADER.fullmatch(line)):
            promised, size = map(int, header.groups())
            continue
        line = line.replace("\t", " ").rstrip(" \r")
        size = size or line.count(" ")
        count += 1
        # Most of a large file is skipped, and splitting it would take most of the time.
        if count > first and normalize(line.partition(" ")[0]) not in also:
            continue
        word, *numbers = line.rsplit(" ", size)
        try:
            vector = np.array(numbers, np.float32)
        except ValueError:
            vector = np.zeros(0, np.float32)
        is_whole = size and len(vector) == size and not _ONE_NUMBER_MORE.fullmatch(word)
        if not is_whole or not (np.abs(vector) <= _LARGEST).all():
            wanted = f"{size} numbers" if size else "its numbers"
            raise DataError(f"expected a word and {wanted} (word2vec's text format)", path, number)
        found.setdefault(normalize(word), vector)
    if promised is not None and count != promised:
        raise DataError(f"has {count:,} vectors, but its first line says {promised:,}", path)
    if not found:
        raise DataError("has no word vectors that the model could use", path)
    return list(found), torch.from_numpy(np.stack(list(found.values())))
