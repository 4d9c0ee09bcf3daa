import json
import pickle

import pytest

from etiqueta.features.frame import Frame
from etiqueta.sources.lemmas import LemmaOptions, VerbLemmas


def tagged(*sentences):
    rows = [[token.split("/") for token in sentence.split()] for sentence in sentences]
    words, tags = ([[pair[side] for pair in row] for row in rows] for side in (0, 1))
    return Frame.from_sentences({"word": words, "pos": tags})


def fit(frame, **options):
    return VerbLemmas.fit(LemmaOptions(**options), frame, frame["word"])


def lemmas(source, frame):
    return " ".join(source.compute(frame)[""].strings())


@pytest.mark.parametrize(("verb", "noun"), [("VERB", "NOUN"), ("V|+", "N")])
def test_only_verbs_are_lemmatised(verb, noun):
    frame = tagged(f"Ana/{noun} casa/{verb}", "", f"casa/{noun}")
    assert lemmas(fit(frame), frame) == "ana casar casa"
    assert lemmas(fit(frame, lowercase=False), frame) == "Ana casar casa"
    assert lemmas(fit(frame, verb_tags=[noun + "X"]), frame) == "ana casa casa"


def test_ser_or_ir_by_the_next_word_of_the_sentence():
    frame = tagged("Foi/AUX dormir/VERB", "foi/AUX lindo/ADJ", "foi/VERB", "para/ADP")
    assert lemmas(fit(frame), frame) == "ir dormir ser lindo ser para"


def test_learned_infinitives_survive_saving():
    source = fit(tagged("carpir/VERB elixir/NOUN"))
    restored = VerbLemmas.from_state(json.loads(json.dumps(source.state())))
    for copy in (restored, pickle.loads(pickle.dumps(source))):
        assert copy.inputs() == {"pos"}
        assert lemmas(copy, tagged("carpe/VERB elixe/VERB")) == "carpir elixar"


def test_without_tags():
    frame = Frame.from_sentences({"word": [["A", "casa", "caiu"]]})
    source = fit(frame)
    assert source.inputs() == set()
    assert lemmas(source, frame) == "a casa cair"


def test_no_words():
    assert lemmas(fit(tagged("")), tagged("")) == ""
