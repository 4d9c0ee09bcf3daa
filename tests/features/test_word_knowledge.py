import random

import pytest

import etiqueta
from etiqueta.features.frame import Frame
from etiqueta.sources.casing import Casing
from etiqueta.tagging.storage import read_state


def test_casing_tells_what_a_capital_means():
    texts = ["— Vi a ONU", "", "vi 2 rios", "VI O RIO", "Governo Abre as Obras"]
    frame = Frame.from_sentences({"word": [text.split() for text in texts]})
    assert Casing().compute(frame)[""].strings() == [
        *("plain symbol", "plain title first", "plain lower", "plain upper"),
        *("uncased lower first", "uncased number", "uncased lower"),
        *("shouted upper first", "shouted upper", "shouted upper"),
        *("headline title first", "headline title", "headline lower", "headline title"),
    ]


def test_a_guesser_learns_a_dictionary_keeps_none_of_it_and_can_be_borrowed(tmp_path, monkeypatch):
    monkeypatch.setattr("etiqueta.sources.guesser_network._BATCH", 256)
    monkeypatch.setattr("etiqueta.sources.guesser_network._ENDING_BITS", 10)
    draw = random.Random(0)
    stems = ["".join(draw.choices("bcdlmaeiou", k=6)) for _ in range(60)]
    verbs, nouns = stems[:30], stems[30:]
    lines = [
        f"{s}{end},{s}ar.V:{code}" for s in verbs for end, code in [("a", "P3s"), ("ávamos", "I1p")]
    ]
    (dictionary := tmp_path / "words.dic").write_text(
        "\n".join([*lines, *(f"{stem}a,.N:fs" for stem in nouns)]), "utf-8"
    )

    def train(name, column):
        recipe = {"columns": {name: column}, "model": {"family": "rule", "columns": [name]}}
        corpus = [[(f"{verbs[0]}a", "VERB"), (f"{nouns[0]}a", "NOUN")]]
        return etiqueta.train(recipe, corpus, trainer={"enable_progress_bar": False})

    path = tmp_path / "model.safetensors"
    train("guess", {"kind": "guesser", "dictionaries": [dictionary], "bits": 12}).save(path)
    assert not any(stem in str(read_state(path)) for stem in verbs[1:] + nouns[1:])
    borrower = train("mine", {"kind": "borrowed", "model": path, "column": "guess"})
    assert borrower.tag([f"{stem}a" for stem in stems]) == ["VERB"] * 30 + ["NOUN"] * 30

    words = [f"{verbs[1]}ávamos".title(), f"{verbs[1]}avamos", "😀", "3", ""]
    frame = Frame.from_sentences({"word": [words]})
    guessed = borrower.sources["mine"].compute(frame)
    assert guessed[""].strings() == ["V", "V", "<So>", "<N>", "<P>"]
    assert guessed["edit"].strings()[:3] == ["lower -ávamos +ar", "lower -vamos +r", "-"]
    with pytest.raises(etiqueta.EtiquetaError, match="no column 'gues' to borrow"):
        train("mine", {"kind": "borrowed", "model": path, "column": "gues"})
