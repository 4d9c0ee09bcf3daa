"""The class behind each name in a recipe or a model file, imported only when it is used."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from etiqueta.errors import ModelError

MODELS = {
    "crf": "models.crf:CRF",
    "choice": "models.choice:Choice",
    "hmm": "models.hmm:HMM",
    "vlmc": "models.vlmc:VLMC",
    "tbl": "models.tbl:TBL",
    "rule": "models.column_rule:ColumnRule",
}
ENCODED = {"crf": "models.encoded_crf:EncodedCRF", "choice": "models.encoded_crf:EncodedChoice"}

SOURCES = {
    "ambiguity": "sources.ambiguity:AmbiguityClasses",
    "borrowed": "tagging.upstream:Borrowed",
    "casing": "sources.casing:Casing",
    "classes": "sources.word_classes:WordClasses",
    "dictionary": "sources.dictionary:DictionaryClasses",
    "gazetteer": "sources.gazetteer:GazetteerMatches",
    "grammar": "sources.local_grammar:GrammarTips",
    "guesser": "sources.guesser:Guesser",
    "lemma": "sources.lemmas:VerbLemmas",
    "map": "sources.mapping:MappedColumn",
    "names": "sources.names:NameRuns",
    "paradigms": "sources.paradigms:Paradigms",
    "tagger": "tagging.upstream:UpstreamTagger",
}


def find_class(table: Mapping[str, str], name: str) -> Any:
    if name not in table:
        raise ModelError(f"the model uses {name!r}, which this release lacks: upgrade etiqueta")
    module, _, attribute = table[name].partition(":")
    return getattr(import_module(f"etiqueta.{module}"), attribute)
