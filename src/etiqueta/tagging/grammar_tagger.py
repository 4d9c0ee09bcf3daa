"""A local grammar as an entity tagger, with no training."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from etiqueta.corpus import Labelling
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import ColumnSource
from etiqueta.formats.encoding import FilePath
from etiqueta.grammar import Grammar
from etiqueta.grammar.reading.loading import SHIPPED
from etiqueta.models.column_rule import ColumnRule
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import UpstreamTagger
from etiqueta.text.document import ENTITIES, POS
from etiqueta.text.schemes import OUTSIDE, complete_labels, join_label
from etiqueta.text.tokenizer import Tokenizer


def is_grammar(model: FilePath) -> bool:
    """Whether `model` is the path of a grammar, or the name of a shipped one."""
    path = Path(model)
    return path.suffix.lower() in (".lg", ".grf") or (str(model) in SHIPPED and not path.is_file())


def grammar_tagger(grammar: FilePath, dictionaries: Iterable[FilePath] = ()) -> Tagger:
    """A tagger whose entities are the grammar's. One that tests POS tags gets them from `pt`."""
    compiled = Grammar.load(grammar, list(dictionaries))
    sources: dict[str, ColumnSource] = {"tip": GrammarTips(compiled)}
    tokenizer = Tokenizer()
    if compiled.tests_pos:
        shipped = load("pt", "cpu").taggers[POS]
        compiled._warn_of_unknown_tags(shipped.labels)
        sources[POS], tokenizer = UpstreamTagger.of(shipped), shipped.tokenizer
    labels = complete_labels((join_label("B", name) for name in compiled.labels), "iob2")
    model = ColumnRule(labels, {"tip": {label: label for label in labels[1:]}}, OUTSIDE)
    label_set, about = LabelSet(labels, "iob2"), {"grammar": compiled.name}
    return Tagger(
        ENTITIES, model, label_set, sources, tokenizer, Vocabulary([]), Labelling(), about
    )
