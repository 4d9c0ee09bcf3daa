"""A recipe: what to learn and how, read from YAML and changed by overrides."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from etiqueta.corpus import Labelling
from etiqueta.errors import RecipeError, suggestion
from etiqueta.formats import ReadOptions
from etiqueta.formats.encoding import read_text
from etiqueta.options import NameOrPath, at_least, error_at, fill, is_null, parse_yaml
from etiqueta.resources import shipped_recipes
from etiqueta.text.document import POS
from etiqueta.text.schemes import Scheme
from etiqueta.training.data.augmentation import Augmentation
from etiqueta.training.data.distillation import Teacher

T = TypeVar("T")

RecipeSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class DataOptions(Labelling, ReadOptions):
    scheme: Scheme = "iob2"
    """How the model labels spans internally. Its answers are always in IOB2."""
    tokenizer: NameOrPath | None = None
    """The model whose tokenizer splits a corpus of raw text with spans."""
    holdout: float = at_least(0, 0.0, at_most=0.99)
    """With no dev set, the share of the training set drawn at random to stand in for one."""
    share: float = at_least(0.0001, 1.0, at_most=1)
    """The share of the training sentences, drawn at random, that is learned from."""
    edits: bool = False
    """Whether the labels are lemmas, to be learned as edits of their words."""
    augment: Augmentation = field(default_factory=Augmentation)
    """Altered copies of the training documents to learn from as well."""
    teacher: Teacher | None = None
    """A model, and unlabelled texts that it labels to be learned from as well."""
    keep: list[str] = field(default_factory=list)
    """Categories of entities that the corpus does not mark and the model should find, or `all`."""
    keep_from: NameOrPath = NameOrPath("pt")  # noqa: RUF009
    """The model that marks those categories in the corpus."""

    def part(self, base: type[T]) -> T:
        """Only the options of `Labelling`, or of `ReadOptions`."""
        return base(**{each.name: getattr(self, each.name) for each in fields(base)})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Recipe:
    model: dict[str, Any]
    """`family` chooses the kind of model, and the other keys are that family's, listed below."""
    name: str = "custom"
    """The name that the model reports. A recipe file's default is the file's own name."""
    task: str = POS
    """The column that the tagger fills: `pos`, `entities`, `noun_phrases`, or one of your own."""
    seed: int = at_least(0, 0, at_most=2**32 - 1)
    """With the same seed, corpus and number of threads, a CPU run gives the same model."""
    data: DataOptions = field(default_factory=DataOptions)
    """How the corpus is read and labelled."""
    columns: dict[str, Any] = field(default_factory=dict)
    """Columns to compute for the model. Under each name: its `kind`, and that kind's keys."""
    distil: list[Path] = field(default_factory=list)
    """Unlabelled texts. The trained model labels them, and `student` is trained in its place."""
    student: NameOrPath | None = None
    """The recipe of a faster model, which learns from the corpus and from those labels."""
    patience: int | None = at_least(1, None)
    """Stop after this many epochs without a better dev score."""
    checkpoint: Path | None = None
    """A folder where progress is saved, and resumed from if it is there."""
    trainer: dict[str, Any] = field(default_factory=dict)
    """Arguments of Lightning's Trainer. A callback or logger is `{class_path, init_args}`."""

    @property
    def progress_setting(self) -> dict[str, Any]:
        """The part of `trainer` that also holds for any other tagger trained on the way."""
        return {key: each for key, each in self.trainer.items() if key == "enable_progress_bar"}

    @classmethod
    def load(cls, source: RecipeSource, overrides: Mapping[str, Any] | None = None) -> Recipe:
        """`overrides` are sections, or dotted keys such as `trainer.max_epochs`."""
        values = _read(source, depth=0)
        for key, value in (overrides or {}).items():
            *sections, last = key.split(".")
            if not sections and key.removesuffix("+") not in {each.name for each in fields(cls)}:
                _refuse_key_of_a_section(key, values)
            change = {last: value}
            for section in reversed(sections):
                change = {section: change}
            values = _merged(values, change)
        # Keys keep their file and line, which the typed copy of an untyped section would lose.
        recipe = fill(cls, values, "", next(iter(values), None))
        untyped = filter(vars(recipe).get, ("model", "columns", "trainer"))
        return replace(recipe, **{key: values[key] for key in untyped})


def _refuse_key_of_a_section(key: str, values: Mapping[str, Any]) -> None:
    keys = {"data": [each.name for each in fields(DataOptions)], "model": ["epochs"]}
    if isinstance(values.get("model"), Mapping):
        keys["model"] += values["model"]
    for section in (name for name, own in keys.items() if key in own):
        raise RecipeError(f"unknown recipe key {key!r}; did you mean '{section}.{key}'?")


def _read(source: RecipeSource, depth: int) -> dict[str, Any]:
    folder, shipped = Path(), shipped_recipes()
    if isinstance(source, Mapping):
        values = dict(source)
    elif not isinstance(source, str | os.PathLike):
        raise RecipeError(f"a recipe is a name, a path or a mapping, got {type(source).__name__}")
    else:
        path = shipped.get(source, Path(source)) if isinstance(source, str) else Path(source)
        if not path.is_file():
            raise RecipeError(f"no such recipe; {suggestion(path.stem, shipped)}", source)
        folder, values = path.parent, parse_yaml(read_text(path), path)
        if not isinstance(values, dict):
            raise RecipeError("a recipe is a YAML mapping with at least a `model` section", path)
        values.setdefault("name", path.stem)
    if (parent := values.pop("extends", None)) is None:
        return values
    if depth > 10 or not isinstance(parent, str):
        cause = "`extends` must name one other recipe, and never lead back to itself"
        raise error_at(parent, cause)
    if parent not in shipped and not (folder / parent).is_file():
        raise error_at(parent, f"no recipe {parent!r} to extend; {suggestion(parent, shipped)}")
    return _merged(_read(parent if parent in shipped else folder / parent, depth + 1), values)


def _merged(base: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """Sections merge, other values replace, and `key+` adds to the list under `key`."""
    merged = dict(base)
    for key, value in change.items():
        if isinstance(key, str) and key.endswith("+"):
            earlier = merged.get(key[:-1])
            kept = earlier if isinstance(earlier, list) else [] if is_null(earlier) else [earlier]
            merged[key[:-1]] = [*kept, *(value if isinstance(value, list) else [value])]
        elif isinstance(value, Mapping):
            earlier = merged.get(key)
            merged[key] = _merged(earlier if isinstance(earlier, Mapping) else {}, value)
        else:
            merged[key] = value
    return merged
