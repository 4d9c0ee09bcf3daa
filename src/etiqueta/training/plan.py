"""A recipe checked against the learner and the column sources that it names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from etiqueta.errors import suggestion
from etiqueta.features.spelling import spelling_function
from etiqueta.options import convert, error_at, fill, is_null
from etiqueta.tagging.registry import ENCODED, SOURCES, find_class
from etiqueta.text.document import LABEL, WORD
from etiqueta.training.learner import Learner
from etiqueta.training.run.recipe import Recipe
from etiqueta.training.run.trainer import check_trainer_keys

LEARNERS = {
    "crf": "training.modules.crf.module:CRFModule",
    "choice": "training.modules.choice:ChoiceModule",
    "hmm": "training.modules.markov.module:HMMModule",
    "vlmc": "training.modules.markov.module:VLMCModule",
    "tbl": "training.modules.tbl.module:TBLModule",
    "rule": "training.modules.column_rule:ColumnRuleModule",
}
_VARIANTS = {
    "crf": "training.modules.neural:EncodedCRFModule",
    "choice": "training.modules.neural:EncodedChoiceModule",
    "hmm": "training.modules.markov.module:BaumWelchModule",
}


@dataclass(frozen=True)
class Plan:
    """A recipe whose every key has been checked, before any corpus is read."""

    recipe: Recipe
    learner: type[Learner]
    options: Any
    columns: dict[str, tuple[str, Any]]

    @classmethod
    def of(cls, recipe: Recipe) -> Plan:
        check_trainer_keys(recipe)
        family, section = _named_section(recipe.model, "model", "family", LEARNERS)
        learner = find_class(LEARNERS, family)
        columns = {}
        for name, entry in recipe.columns.items():
            if is_null(entry):
                continue
            if (text := str(name)) in (WORD, LABEL) or spelling_function(text) is not None:
                cause = "that is a built-in column; choose another name"
                raise error_at(name, f"columns.{text}: {cause}")
            if "." in text:
                raise error_at(name, f"a column's name cannot have a dot, got {text!r}")
            kind, values = _named_section(entry, f"columns.{name}", "kind", SOURCES)
            options = find_class(SOURCES, kind).Options
            columns[text] = kind, fill(options, values, f"columns.{name}", name)
        options = fill(learner.Options, section, "model")
        is_reestimated = family == "hmm" and options.baum_welch.iterations
        if is_reestimated or (family in ENCODED and options.encoder):
            learner = find_class(_VARIANTS, family)
        return cls(recipe, learner, options, columns)


def _named_section(
    section: Any, name: str, key: str, known: Mapping[str, str]
) -> tuple[str, dict[str, Any]]:
    """A section's `family` or `kind`, and its other keys."""
    convert(dict[str, Any], section, name, section)
    rest = dict(section)
    chosen = rest.pop(key, None)
    if not isinstance(chosen, str) or chosen not in known:
        key, place = f"{name}.{key}", chosen or next(iter(rest), None)
        problem = f"the recipe needs {key}" if chosen is None else f"unknown {key} {chosen!r}"
        raise error_at(place, f"{problem}; {suggestion(str(chosen), known)}")
    return str(chosen), rest
