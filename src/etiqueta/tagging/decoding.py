"""Running stages over a frame: codes in, codes out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.models.base import ChainModel
from etiqueta.ops.transfer import Mirrored
from etiqueta.tagging.constraints import allowed_labels, rule_matches
from etiqueta.tagging.stage import Stage, StageGraph, owner
from etiqueta.text.batch import Floats
from etiqueta.text.coded import Coded, occurring
from etiqueta.text.schemes import Chunks, find_chunks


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
            if stage.keeps_input and stage.task in self.kept:
                found = found._replace(labels=_overlaid(found.labels, self.kept[stage.task]))
            self.done[stage.provides] = found
        return self.done[stage.provides]


def decode(stage: Stage, frame: Frame, confidence: bool = False) -> Prediction:
    label_set = stage.label_set
    if label_set.scheme is None:
        return Prediction(label_set.publish(stage.model.search(frame).path, frame))
    model, matches = stage.model, rule_matches(stage, frame) if stage.rules else None
    if matches and isinstance(model, ChainModel) and (matches.codes >= 0).any():
        allowed = allowed_labels(stage, matches).to(frame.device)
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


def _overlaid(column: Column, kept: Coded) -> Column:
    merged = np.where(kept.codes < 0, column.coded.host, kept.codes + column.type_count)
    merged, names = occurring(merged, [*column.values, *kept.values])
    return Column(Mirrored(merged, column.coded.device), names)
