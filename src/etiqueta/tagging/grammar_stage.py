"""A local grammar or a list of names as an entity tagger, with no training."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.features.source import ColumnSource
from etiqueta.formats.name_lists import read_names
from etiqueta.grammar import Grammar
from etiqueta.grammar.reading.loading import SHIPPED
from etiqueta.models.column_rule import ColumnRule
from etiqueta.resources import shipped_models
from etiqueta.sources.gazetteer import GazetteerMatches, GazetteerOptions
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.linking import alone, link
from etiqueta.tagging.migration import graph_from_state
from etiqueta.tagging.stage import Stage, StageGraph
from etiqueta.tagging.storage import read_state
from etiqueta.text.document import ENTITIES
from etiqueta.text.schemes import OUTSIDE, complete_labels, join_label
from etiqueta.text.tokenizer import Tokenizer

Rules = FilePath | Grammar | Mapping[str, Iterable[str]]


def is_grammar(model: FilePath) -> bool:
    """Whether `model` is the path of a grammar, or the name of a shipped one."""
    path = Path(model)
    return path.suffix.lower() in (".lg", ".grf") or (str(model) in SHIPPED and not path.is_file())


def rules_graph(rules: Rules, pipeline: StageGraph | None = None) -> StageGraph:
    """A stage whose entities are the matches of `rules`.

    The columns that a grammar tests come from the `pipeline` that it will join, or else from `pt`.
    """
    source = _source(rules)
    columns: dict[str, ColumnSource | StageGraph] = {"tip": source}
    tokenizer, stages = (pipeline.tokenizer, pipeline.visible) if pipeline else (Tokenizer(), {})
    if missing := source.inputs() - stages.keys():
        shipped = graph_from_state(read_state(shipped_models()["pt"]))
        stages = shipped.visible | stages
        columns |= {name: alone(shipped, stages[name]) for name in sorted(missing & stages.keys())}
        tokenizer = tokenizer if pipeline else shipped.tokenizer
    if isinstance(source, GrammarTips):
        if source.inputs():
            source.grammar.check({name: each.label_set.names for name, each in stages.items()})
        categories, about = list(source.grammar.labels), {"grammar": source.grammar.name}
    else:
        categories, about = source.categories, {}
    labels = complete_labels((join_label("B", name) for name in categories), "iob2")
    model = ColumnRule(labels, {"tip": {label: label for label in labels[1:]}}, OUTSIDE)
    return link(tokenizer, [Stage(ENTITIES, model, LabelSet(labels, "iob2"), about=about)], columns)


def _source(rules: Rules) -> GrammarTips | GazetteerMatches:
    if isinstance(rules, Grammar):
        return GrammarTips(rules)
    if isinstance(rules, Mapping):
        names, categories = [], []
        for category, own in rules.items():
            for name in own if isinstance(own, Iterable) and not isinstance(own, str) else [own]:
                if not isinstance(name, str) or not name.strip():
                    raise DataError(f"expected the names of {category} as strings, got {name!r}")
                names.append(name)
                categories.append(category)
        if not names:
            raise DataError("the rules have no names")
    elif not isinstance(rules, str | os.PathLike):
        kind = type(rules).__name__
        raise DataError(f"expected a grammar, a file or names by category, got {kind}")
    elif is_grammar(rules):
        return GrammarTips(Grammar.load(rules))
    elif Path(rules).exists():
        names, categories = read_names(Path(rules))
    else:
        raise DataError(f"no such file; the shipped grammars are: {', '.join(SHIPPED)}", rules)
    for category in set(categories):
        if not isinstance(category, str) or category.split() != [category]:
            raise DataError(f"a category is one word, such as PESSOA; got {category!r}")
    return GazetteerMatches.of_names(names, categories, GazetteerOptions())
