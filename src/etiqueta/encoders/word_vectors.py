"""Word vectors in word2vec's text format: a word and its numbers on each line."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from etiqueta.errors import DataError
from etiqueta.formats.encoding import read_blocks, split_lines
from etiqueta.text.normalization import normalize

_HEADER = re.compile(r"\s*(\d+)\s+(\d+)\s*")
# A word may end in a space and zeros, as in `R$ 00`. Any other number there is one too many.
_ONE_NUMBER_MORE = re.compile(r".* -?[\d.]*[1-9][\d.e-]*")
_LARGEST = float(np.finfo(np.float16).max)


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
