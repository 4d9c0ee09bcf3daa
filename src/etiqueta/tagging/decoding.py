"""Running stages over a frame, around the matches of their rules: codes in, codes out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from etiqueta.features.column import Column, number_strings
from etiqueta.features.frame import Frame
from etiqueta.models.base import ChainModel
from etiqueta.ops.transfer import Mirrored
from etiqueta.tagging.stage import Stage, StageGraph, owner
from etiqueta.text.batch import Floats
from etiqueta.text.coded import Coded, occurring
from etiqueta.text.document import BLANK, FEATS, UNLABELLED, Document
from etiqueta.text.schemes import (
    Chunks,
    find_chunks,
    write_chunks,
)


class Prediction(NamedTuple):
    labels: Column
    chunks: Chunks | None = None
    confidence: Floats | None = None  # [chunks], to four decimals


@dataclass
class Decoder:
    """Runs each stage when it is first needed. The frame's columns replace computed ones."""

    graph: StageGraph
    frame: Frame
    confidence: bool = False
    kept: Mapping[str, Coded] = field(default_factory=dict)
    """By task, the input's labels that replace the model's, with the code -1 where none does."""
    done: dict[str, Prediction] = field(default_factory=dict)

    def frame_of(self, stage: Stage) -> Frame:
        """The frame that the stage's model reads."""
        sources = self.graph.sources_of(stage)
        frame = self.frame.with_sources(sources)
        if stage.hidden:
            frame.columns = {
                n: each for n, each in frame.columns.items() if owner(n) not in sources
            }
        for own, name in stage.requires.items():
            if own not in sources and own not in frame.columns:
                provider = next(each for each in self.graph.stages if each.provides == name)
                frame.columns[own] = self.predict(provider).labels
        return frame

    def predict(self, stage: Stage) -> Prediction:
        if stage.provides not in self.done:
            found = decode(stage, self.frame_of(stage), self.confidence and not stage.hidden)
            if stage.keeps_input and (kept := self.kept.get(stage.task)):
                own = found.labels
                codes = np.where(kept.codes < 0, own.coded.host, kept.codes + own.type_count)
                codes, names = occurring(codes, [*own.values, *kept.values])
                found = found._replace(labels=Column(Mirrored(codes, own.coded.device), names))
            self.done[stage.provides] = found
        return self.done[stage.provides]


def decode(stage: Stage, frame: Frame, confidence: bool = False) -> Prediction:
    label_set = stage.label_set
    if label_set.scheme is None:
        return Prediction(label_set.publish(stage.model.search(frame).path, frame))
    model, matches = stage.model, _rule_matches(stage, frame) if stage.rules else None
    if matches and isinstance(model, ChainModel) and (matches.codes >= 0).any():
        allowed = label_set.mask_around(matches).to(frame.device)
        path, window_probability = model.search(frame, windows=confidence, allowed=allowed)
    else:
        path, window_probability = model.search(frame, windows=confidence)
    codes, names = path.host, label_set.names
    if matches:
        codes = np.where(matches.codes < 0, codes, matches.codes + len(names))
        names = [*names, *matches.values]
    chunks, chances = find_chunks(codes, names, frame.layout.lengths.host), None
    if window_probability is not None and len(chunks.first):
        chances = window_probability(label_set.span_windows(chunks, path, frame)).round(4)
        if matches:
            chances[matches.codes[chunks.first] >= 0] = 1
    return Prediction(label_set.publish(path, frame, chunks), chunks, chances)


def _rule_matches(stage: Stage, frame: Frame) -> Coded:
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


def input_labels(documents: list[Document], task: str) -> Coded:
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
