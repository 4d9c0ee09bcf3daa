"""Opening a model: a shipped one, a model file, a checkpoint, one on the hub, or a grammar."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import reduce
from pathlib import Path

import torch

from etiqueta.encoders.precision import set_precision
from etiqueta.errors import ModelError, suggestion
from etiqueta.formats.records.hub import HUB_PREFIX
from etiqueta.processes import collector_paused
from etiqueta.resources import shipped_models, shipped_recipes
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.grammar_stage import is_grammar, rules_graph
from etiqueta.tagging.linking import select, with_matcher, with_stages
from etiqueta.tagging.migration import graph_from_state
from etiqueta.tagging.stage import StageGraph
from etiqueta.tagging.storage import checkpoint_state, is_checkpoint, read_state
from etiqueta.tagging.tagger import Pipeline, Tagger, tagger_of

__all__ = ["Pipeline", "load"]
_USUAL_NAME = "model.safetensors"


def load(
    model: str | os.PathLike[str] = "pt",
    device: str | torch.device = "auto",
    *,
    tasks: Iterable[str] | None = None,
    overwrite: bool = False,
    precision: str | None = None,
) -> Tagger:
    """Open a shipped model by name, a model file, a checkpoint, `hf:owner/name` or a grammar.

    `tasks` keeps only these taggers and those that they read. `overwrite` replaces the lemmas and
    features that an input already has. `precision` is the type in which a transformer runs: `fp32`,
    `bf16`, `fp16`, or `auto` for 16 bits where the hardware has them. By default the model says.
    """
    return load_all([model], (), device, precision, tasks, overwrite)


@collector_paused()
def load_all(
    models: Sequence[str | os.PathLike[str]] | None,
    rules: Iterable[str] | None,
    device: str | torch.device,
    precision: str | None = None,
    tasks: Iterable[str] | None = None,
    overwrite: bool = False,
) -> Tagger:
    """What the flags `-m` and `--rules` name: the first model, with the others put into it."""
    target, models = resolve_device(device), models or ["pt"]
    graph = reduce(with_stages, map(_open, models))
    for each in rules or ():
        graph = with_matcher(graph, rules_graph(each, graph))
    if tasks is not None:
        graph = _only(graph, tasks, models[0])
    for stage in graph.stages if overwrite else ():
        stage.keeps_input = False
    if precision is not None:
        set_precision([*(each.model for each in graph.stages), *graph.sources.values()], precision)
    return tagger_of(graph).to(target)


def _open(model: str | os.PathLike[str]) -> StageGraph:
    if not isinstance(model, str | os.PathLike):
        raise ModelError(f"expected a model's name or path, got {type(model).__name__}")
    if model == "":  # As a ModelCheckpoint's `best_model_path` is, until it has saved one.
        raise ModelError("the model's path is empty")
    shipped = shipped_models()
    if isinstance(model, str) and model in shipped:
        path = shipped[model]
    elif is_grammar(model):
        return rules_graph(model)
    elif isinstance(model, str) and model.startswith(HUB_PREFIX):
        path = _download(model)
    elif not (path := Path(model)).exists():
        if model in shipped_recipes():
            raise ModelError("is a recipe, not a model: train it first", model)
        raise ModelError(f"no such model file; the shipped models are: {', '.join(shipped)}", model)
    state = checkpoint_state(path) if is_checkpoint(path) else read_state(path)
    try:
        return graph_from_state(state)
    except ModelError as error:
        raise ModelError(error.cause, path) from error


def _only(graph: StageGraph, tasks: Iterable[str], model: str | os.PathLike[str]) -> StageGraph:
    known = graph.visible
    asked = [tasks] if isinstance(tasks, str) or not isinstance(tasks, Iterable) else list(tasks)
    if not asked:
        raise ModelError(f"no task was asked for; the model has {', '.join(known)}", model)
    for task in (task for task in asked if task not in list(known)):
        raise ModelError(f"the model has no task {task!r}; {suggestion(str(task), known)}", model)
    graph = select(graph, [stage for task, stage in known.items() if task in asked])
    for task, stage in graph.visible.items():
        # A stage that is there only to be read must not replace what the input has.
        stage.keeps_input |= task not in asked and stage.label_set.scheme is None
    return graph


def _download(address: str) -> Path:
    """The repository's `model.safetensors`, or else its only such file, in the hub's cache."""
    from huggingface_hub import errors, hf_hub_download, snapshot_download

    name, _, given = address.removeprefix(HUB_PREFIX).partition("@")
    revision: str | None = given or None
    try:
        try:
            return Path(hf_hub_download(name, _USUAL_NAME, revision=revision))
        except errors.EntryNotFoundError:
            folder = snapshot_download(name, revision=revision, allow_patterns="*.safetensors")
    except (errors.RepositoryNotFoundError, errors.RevisionNotFoundError) as error:
        raise ModelError("the hub has no such model that you may read", address) from error
    except errors.LocalEntryNotFoundError as error:
        raise ModelError("is not in the cache, and the hub cannot be reached", address) from error
    except Exception as error:  # The hub, its HTTP library and the disk each raise their own.
        cause = f"cannot be downloaded: {' '.join(str(error).split()):.300}"
        raise ModelError(cause, address) from error
    if len(files := list(Path(folder).rglob("*.safetensors"))) != 1:
        raise ModelError(f"needs one .safetensors file, or one called {_USUAL_NAME}", address)
    return files[0]
