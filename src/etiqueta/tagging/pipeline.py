"""Several taggers that annotate one document, and opening a model file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Self

import torch

from etiqueta.errors import ModelError
from etiqueta.features.source import State
from etiqueta.resources import shipped_models
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.storage import bytes_state, read_state
from etiqueta.tagging.tagger import Tagger


class Pipeline(Tagger):
    """Taggers that run in order on raw text, each reading the columns of those before it.

    The first gives the tokenizer, and answers the methods that take words, such as `tag`;
    reach the others through `taggers`.
    """

    def __init__(self, taggers: Iterable[Tagger]) -> None:
        taggers = list(taggers) if isinstance(taggers, Iterable) else [taggers]
        for kind in {type(each).__name__ for each in taggers if not isinstance(each, Tagger)}:
            raise ModelError(f"a pipeline takes taggers, as `load` and `train` give; got {kind}")
        stages = [stage for tagger in taggers for stage in tagger.taggers.values()]
        self._stages = {stage.task: stage for stage in stages}
        if not stages or len(self._stages) != len(stages):
            tasks = ", ".join(stage.task for stage in stages) or "none"
            raise ModelError(f"a pipeline takes one tagger for each task, got {tasks}")
        super().__init__(**{each.name: getattr(stages[0], each.name) for each in fields(Tagger)})
        self.to(self.device)

    @property
    def taggers(self) -> dict[str, Tagger]:
        return dict(self._stages)

    def to(self, device: str | torch.device) -> Self:
        for stage in self._stages.values():
            stage.to(device)
        return super().to(device)


def model_path(model: str | os.PathLike[str]) -> Path:
    shipped = shipped_models()
    path = shipped[model] if isinstance(model, str) and model in shipped else Path(model)
    if not path.exists():
        raise ModelError(f"no such model file; the shipped models are: {', '.join(shipped)}", model)
    return path


def load(model: str | os.PathLike[str] = "pt", device: str | torch.device = "auto") -> Tagger:
    """Open a shipped model by its name, a model file, or a local grammar as a tagger."""
    if not isinstance(model, str | os.PathLike):
        raise ModelError(f"expected a model's name or path, got {type(model).__name__}")
    target = resolve_device(device)
    if model not in shipped_models() and Path(model).suffix != ".safetensors":
        from etiqueta.tagging.grammar_tagger import grammar_tagger, is_grammar

        if is_grammar(model):
            return grammar_tagger(model).to(target)
    path = model_path(model)
    state = read_state(path)
    try:
        tagger = _from_state(state)
    except ModelError as error:
        raise ModelError(error.cause, path) from error
    return tagger.to(target)


def unpickle(content: bytes, device: str) -> Tagger:
    return _from_state(bytes_state(content)).to(device)


def _from_state(state: State) -> Tagger:
    taggers = [Tagger.from_state(each) for each in state["taggers"]]
    return taggers[0] if len(taggers) == 1 else Pipeline(taggers)
