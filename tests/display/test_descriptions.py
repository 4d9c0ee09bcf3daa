from types import SimpleNamespace

import pytest
import torch

import etiqueta
from etiqueta.display.plots.bars import feature_at
from etiqueta.display.plots.descriptions import FeatureDescriber
from etiqueta.features.column import Vocabulary
from etiqueta.features.templates import Template
from etiqueta.sources.word_classes import WordClasses

SOURCES = {
    "lower_tags": SimpleNamespace(kind="ambiguity", options=SimpleNamespace(of="norm")),
    "tags": SimpleNamespace(kind="ambiguity", options=SimpleNamespace(of="word")),
    "names": SimpleNamespace(kind="names"),
    "tip": SimpleNamespace(kind="grammar"),
    "lent": SimpleNamespace(kind="guesser"),
    "classes": WordClasses(Vocabulary(["de", "Ana", "Rui"]), [2], torch.tensor([[0, 1, 1]])),
}


def words(text, *values, beside="norm_0"):
    template = Template.parse(text)
    describer = FeatureDescriber([template, Template.parse(beside)], SOURCES)
    return describer.conditions(template, values)


@pytest.mark.parametrize(
    ("term", "value", "expected"),
    [
        ("lower_tags.top_-1", None, "previous word: start of sentence"),
        ("norm_1", None, "next word: end of sentence"),
        ("norm_-2", None, "word 2 back: before the sentence"),
        ("norm_-1", "ZZZ", "previous word: ZZZ"),
        ("norm_0", ",", "word: “,”"),
        ("word_2", "De", "word 2 ahead as written: De"),
        ("suffix3_-1", "ado", "last 3 letters of previous word: ado"),
        ("prefix1_0", "a", "first letter: a"),
        ("case_0", "title", "case: capitalised"),
        ("norm[1;3]", "que", "a word up to 3 ahead: que"),
        ("norm[-2;2]", None, "a word from 2 back to 2 ahead: edge of sentence"),
        (
            "norm[-2;-20](pos={VERB,AUX,V})",
            "dar",
            "nearest word 2 to 20 back (part of speech VERB, AUX or V): dar",
        ),
        ("pos[0;0](norm=a)", "DET", "part of speech of word (a): DET"),
        ("lower_tags_0", "DET PRON", "known labels: DET or PRON"),
        ("tags.top_1", "?", "usual label (as written) of next word: unknown"),
        ("tip.rule_0", "O", "grammar rule: none"),
        ("lent.verb_0", "P3s", "guessed verb form: P3s"),
        ("names_0", "L", "place in a name: last"),
        ("names.before.before.lower_0", "em", "second word before the name: em"),
        ("names.earlier.pos_0", "N", "part of speech of earlier mention of the name: N"),
        ("classes.of2_0", "1", "word: like Ana, Rui"),
        ("speaker_role.main_-1", "judge", "speaker role main of previous word: judge"),
    ],
)
def test_a_term_in_words(term, value, expected):
    assert words(term, value) == [expected]


def test_the_only_form_that_a_model_reads_is_simply_the_word():
    assert words("word_-1", "De", beside="pos_0") == ["previous word: De"]


def test_two_columns_of_one_kind_keep_their_names():
    template = Template.parse("tip_0 my_rules_0")
    describer = FeatureDescriber([template], dict.fromkeys(["tip", "my_rules"], SOURCES["tip"]))
    assert describer.conditions(template, ["B-A", "O"]) == [
        "grammar's label (tip): B-A",
        "grammar's label (my rules): none",
    ]


def test_each_template_of_the_shipped_model_reads_differently_and_without_jargon():
    for tagger in etiqueta.load("pt").taggers.values():
        features = tagger.model.features
        describer, said = FeatureDescriber(features.templates, tagger.sources_of(tagger.stage)), []
        for first, keys in zip(features.firsts, features.keys, strict=True):
            if not len(keys):
                continue
            for row in (first - 1, first + len(keys) - 2):
                template, values = feature_at(features, row)
                pairs = zip(template.terms, values, strict=True)
                name = " ".join(f"{t}={'ZZZ' if value is None else value}" for t, value in pairs)
                assert features.names(torch.tensor([row + 1])) == [name]
            said.append(" & ".join(describer.conditions(template, ["?"] * len(values))))
        assert len(set(said)) == len(said) > 0
        assert not set("_=[.") & set("".join(said))
