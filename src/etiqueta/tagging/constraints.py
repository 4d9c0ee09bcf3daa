"""Decoding around the matches of a stage's rules."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.frame import Frame
from etiqueta.tagging.stage import Stage
from etiqueta.text.coded import Coded
from etiqueta.text.schemes import (
    OUTSIDE,
    Chunks,
    find_chunks,
    join_label,
    split_label,
    write_chunks,
)

_PREFIXES = {"bilou": "BILU", "iob2": "BIIB", "iob1": "IIII", "io": "IIII"}
"""What each scheme writes for B, I, L and U."""


def rule_matches(stage: Stage, frame: Frame) -> Coded:
    """[N], in BILOU, with the code -1 outside. A match that overlaps a later rule's is dropped."""
    lengths, codes, names = frame.layout.lengths.host, np.full(frame.size, -1), list[str]()
    for column in (frame[name] for name in reversed(stage.rules)):
        first, stop, category, categories = find_chunks(column.coded.host, column.values, lengths)
        taken = np.append(0, (codes >= 0).cumsum())
        free = taken[first] == taken[stop]
        chunks = Chunks(first[free], stop[free], category[free], categories)
        own, labels = write_chunks(chunks, lengths, "bilou")
        codes = np.where(own > 0, own + len(names), codes)
        names += labels
    return Coded(codes, names)


def allowed_labels(stage: Stage, matches: Coded) -> Tensor:
    """[N, K], bool. To the model, a match of a category that it lacks is outside any span."""
    names, scheme = stage.label_set.names, stage.label_set.scheme or "iob2"
    prefixes = dict(zip("BILU", _PREFIXES[scheme], strict=True))
    parts = list(map(split_label, matches.values))
    wanted = [join_label(prefixes.get(prefix, prefix), category) for prefix, category in parts]
    rows = [[name == (each if each in names else OUTSIDE) for name in names] for each in wanted]
    allowed = np.array([*rows, [True] * len(names)])[matches.codes]
    if scheme == "iob2":  # Or the next word could make the match longer.
        is_next = (matches.codes[:-1] >= 0) & (matches.codes[1:] < 0)
        allowed[1:][is_next] = [split_label(name)[0] != "I" for name in names]
    return torch.from_numpy(allowed)
