"""Checking the lists of words that callers hand in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set

import torch

from etiqueta.errors import DataError
from etiqueta.features.frame import Frame
from etiqueta.text.document import WORD

Sentences = Iterable[Sequence[str]]


def sentence_frame(
    sentences: Sentences, columns: Mapping[str, Sentences], device: torch.device
) -> Frame:
    rows = {name: _listed(name, values) for name, values in {WORD: sentences, **columns}.items()}
    lengths = list(map(len, rows[WORD]))
    for name in columns:
        given = list(map(len, rows[name]))
        if len(given) != len(lengths):
            raise DataError(f"expected {name!r} for {len(lengths)} sentences, got {len(given)}")
        for number, (wanted, found) in enumerate(zip(lengths, given, strict=True), start=1):
            if wanted != found:
                raise DataError(
                    f"sentence {number} has {wanted} words and {found} values of {name!r}"
                )
    try:
        return Frame.from_sentences(rows, device)
    except TypeError as error:
        raise DataError(f"a sentence must be a list of strings: {error}") from error


def _listed(name: str, sentences: Sentences) -> list[Sequence[str]]:
    if not isinstance(sentences, Iterable):
        raise DataError(f"expected {name!r} as a list of sentences, got {type(sentences).__name__}")
    rows = list(sentences)
    for kind in set(map(type, rows)):
        if issubclass(kind, str | bytes | Mapping | Set) or not hasattr(kind, "__len__"):
            raise DataError(
                f"expected each sentence's {name!r} as a list of strings, got {kind.__name__}; "
                "call the tagger itself on raw text"
            )
    return rows
