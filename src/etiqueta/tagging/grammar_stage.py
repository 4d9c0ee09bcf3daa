"""A local grammar as an entity tagger, with no training."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from etiqueta.features.source import ColumnSource
from etiqueta.formats.encoding import FilePath
from etiqueta.grammar import Grammar
from etiqueta.grammar.reading.loading import SHIPPED
from etiqueta.models.column_rule import ColumnRule
from etiqueta.resources import shipped_models
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.linking import alone, link
from etiqueta.tagging.migration import graph_from_state
from etiqueta.tagging.stage import Stage, StageGraph
from etiqueta.tagging.storage import read_state
from etiqueta.text.document import ENTITIES
from etiqueta.text.schemes import OUTSIDE, complete_labels, join_label
from etiqueta.text.tokenizer import Tokenizer


def is_grammar(model: FilePath) -> bool:
    """Whether `model` is the path of a grammar, or the name of a shipped one."""
    path = Path(model)
    return path.suffix.lower() in (".lg", ".grf") or (str(model) in SHIPPED and not path.is_file())


def grammar_graph(grammar: FilePath, dictionaries: Iterable[FilePath] = ()) -> StageGraph:
    """A stage whose entities are the grammar's. The columns that it tests come from `pt`."""
    source = GrammarTips(Grammar.load(grammar, list(dictionaries)))
    columns: dict[str, ColumnSource | StageGraph] = {"tip": source}
    tokenizer = Tokenizer()
    if source.inputs():
        shipped = graph_from_state(read_state(shipped_models()["pt"]))
        stages, tokenizer = shipped.visible, shipped.tokenizer
        source.grammar.check({name: stage.label_set.names for name, stage in stages.items()})
        columns |= {
            name: alone(shipped, stages[name]) for name in stages if name in source.inputs()
        }
    labels = complete_labels((join_label("B", name) for name in source.grammar.labels), "iob2")
    model = ColumnRule(labels, {"tip": {label: label for label in labels[1:]}}, OUTSIDE)
    stage = Stage(ENTITIES, model, LabelSet(labels, "iob2"), about={"grammar": source.grammar.name})
    return link(tokenizer, [stage], columns)
