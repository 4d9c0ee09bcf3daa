"""Several taggers that annotate one document, and opening a model file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Self

import torch

from etiqueta.errors import ModelError, suggestion
from etiqueta.features.source import ColumnSource, State
from etiqueta.processes import collector_paused
from etiqueta.resources import shipped_models, shipped_recipes
from etiqueta.tagging.checkpoint import checkpoint_state, is_checkpoint
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.storage import are_equal, bytes_state, read_state
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.tokenizer import Tokenizer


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
        _share_sources(stages)

    @property
    def taggers(self) -> dict[str, Tagger]:
        return dict(self._stages)

    def to(self, device: str | torch.device) -> Self:
        for stage in self._stages.values():
            stage.to(device)
        return super().to(device)


def _share_sources(stages: list[Tagger]) -> None:
    """Equal sources become one object, whose columns a batch then computes once."""
    first: dict[str, ColumnSource] = {}
    for stage in stages:
        for name, source in stage.sources.items():
            known = first.setdefault(name, source) if source.is_shareable else source
            is_alike = known is not source and known.kind == source.kind
            if is_alike and are_equal(known.state(), source.state()):
                stage.sources[name] = known


def model_path(model: str | os.PathLike[str]) -> Path:
    shipped = shipped_models()
    path = shipped[model] if isinstance(model, str) and model in shipped else Path(model)
    if model == "":  # As a ModelCheckpoint's `best_model_path` is, until it has saved one.
        raise ModelError("the model's path is empty")
    if path.exists():
        return path
    if model in shipped_recipes():
        raise ModelError("is a recipe, not a model: train it first", model)
    raise ModelError(f"no such model file; the shipped models are: {', '.join(shipped)}", model)


@collector_paused()
def load(
    model: str | os.PathLike[str] = "pt",
    device: str | torch.device = "auto",
    *,
    tasks: Iterable[str] | None = None,
    overwrite: bool = False,
) -> Tagger:
    """Open a shipped model by its name, a model file, a checkpoint, or a grammar as a tagger.

    `tasks` keeps only these taggers and those that they read. `overwrite` replaces the lemmas and
    features that an input already has.
    """
    if not isinstance(model, str | os.PathLike):
        raise ModelError(f"expected a model's name or path, got {type(model).__name__}")
    target = resolve_device(device)
    if model not in shipped_models() and Path(model).suffix != ".safetensors":
        from etiqueta.tagging.grammar_tagger import grammar_tagger, is_grammar

        if is_grammar(model):
            tagger = grammar_tagger(model)
            _checked_tasks(tasks, [tagger.task])
            return tagger.to(target)
    path = model_path(model)
    state = checkpoint_state(path) if is_checkpoint(path) else read_state(path)
    try:
        tagger = _from_state(state, tasks, overwrite)
    except ModelError as error:
        raise ModelError(error.cause, path) from error
    return tagger.to(target)


def unpickle(content: bytes, device: str) -> Tagger:
    return _from_state(bytes_state(content)).to(device)


def _checked_tasks(tasks: Iterable[str] | None, known: list[str]) -> set[str]:
    if tasks is None:
        return set(known)
    asked = [tasks] if isinstance(tasks, str) or not isinstance(tasks, Iterable) else list(tasks)
    if not asked:
        raise ModelError(f"no task was asked for; the model has {', '.join(known)}")
    for task in asked:
        if task not in known:
            raise ModelError(f"the model has no task {task!r}; {suggestion(str(task), known)}")
    return set(asked)


def _from_state(
    state: State, tasks: Iterable[str] | None = None, overwrite: bool = False
) -> Tagger:
    asked = _checked_tasks(tasks, [each["task"] for each in state["taggers"]])
    needed, taggers = set(asked), list[Tagger]()
    for own in reversed(state["taggers"]):
        if own["task"] in needed:
            tagger = Tagger.from_state(own)
            needed |= tagger.inputs()
            # A tagger that is there only to be read must not replace what the input has.
            is_only_read = tagger.task not in asked and tagger.label_set.scheme is None
            tagger.keeps_input = (tagger.keeps_input or is_only_read) and not overwrite
            taggers.insert(0, tagger)
    if taggers[0].task != state["taggers"][0]["task"]:
        taggers[0].tokenizer = Tokenizer.from_state(state["taggers"][0]["tokenizer"])
    return taggers[0] if len(taggers) == 1 else Pipeline(taggers)
