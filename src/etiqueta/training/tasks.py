"""From one recipe for an encoder and one for each task to the module that learns them together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import torch

from etiqueta.encoders.cache import keeping_vectors
from etiqueta.errors import DataError, RecipeError
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import Document
from etiqueta.training.modules.multitask import MultiTaskData, MultiTaskModule, Task
from etiqueta.training.modules.neural import EncodedCRFModule
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe, RecipeSource
from etiqueta.training.run.trainer import fit
from etiqueta.training.train import training_data


@keeping_vectors()
def train_tasks(
    encoder: RecipeSource,
    tasks: Sequence[RecipeSource],
    documents: Iterable[Document],
    *,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> Tagger:
    """Train a pipeline whose stages share one encoder, from tokenised documents.

    A document teaches the tasks that it has a column for. The recipe `encoder`, which keywords
    change, describes the shared encoder and the training. A task's recipe describes its features,
    and under `model.encoder` its own layers; it reads the earlier tasks as columns.
    """
    shared, target = Plan.of(Recipe.load(encoder, overrides)), resolve_device(device)
    plans: list[Plan] = []
    for recipe in tasks:
        plans.append(_task_plan(recipe, shared, [each.recipe.task for each in plans]))
    names = [plan.recipe.task for plan in plans]
    documents = [each for each in documents if each.lengths and each.columns.keys() & names]
    lengths = torch.tensor([len(each.lengths) for each in documents])
    parts = []
    for plan, name in zip(plans, names, strict=True):
        has_labels = torch.tensor([name in each.columns for each in documents], dtype=torch.bool)
        if not has_labels.any():
            raise DataError(f"no tokenised document has the column {name!r}")
        own = [each for each in documents if name in each.columns]
        data = training_data(plan, own, None, None, target)
        has_labels = has_labels.repeat_interleave(lengths)
        if len(data.train.lengths) != has_labels.sum():
            raise RecipeError(f"{plan.recipe.name} must not add or drop sentences: see its `data`")
        assert issubclass(plan.learner, EncodedCRFModule)
        parts.append(Task(plan.learner, data, has_labels))
    bare = (  # The shared encoder has no labels of its own.
        replace(each, columns={**each.columns, shared.recipe.task: ["-"] * len(each.starts)})
        for each in documents
    )
    whole = training_data(shared, bare, None, None, target)
    if len(whole.train.lengths) != lengths.sum():
        raise RecipeError(f"{shared.recipe.name} must not add or drop sentences: see its `data`")
    return fit(MultiTaskModule(MultiTaskData(**vars(whole), tasks=parts)), target)


def _task_plan(recipe: RecipeSource, shared: Plan, earlier: list[str]) -> Plan:
    changes = {f"columns.{task}": None for task in earlier}
    plan = Plan.of(Recipe.load(recipe, changes))
    for each in (shared, plan):
        if not issubclass(each.learner, EncodedCRFModule):
            raise RecipeError(f"{each.recipe.name} needs a section model.encoder")
    for name in plan.columns.keys() & shared.columns.keys():
        if plan.columns[name] != shared.columns[name]:
            raise RecipeError(f"columns.{name} of {plan.recipe.name} differs from the encoder's")
    return plan
