import random
from collections import Counter

import etiqueta
from etiqueta.features.frame import Frame
from etiqueta.training.data import split

RECIPE = {"columns": {"seen": {"kind": "ambiguity"}}, "model": {"family": "hmm"}}


def prepared(corpus):
    train = etiqueta.prepare(RECIPE, corpus)[1].train
    return train.sources["seen"], train.batch(train.sentences).frame["seen"].strings()


def test_ambiguity_classes_are_held_out_in_training():
    labels = ["DET"] * 6 + ["ADP"] * 3
    source, held_out = prepared([[("a", label)] for label in labels] + [[("rara", "ADJ")]])
    assert held_out[-2:] == ["DET ADP", "?"]
    columns = source.compute(Frame.from_sentences({"word": [["a", "rara", "b"]]}))
    assert columns[""].strings() == ["DET ADP", "ADJ", "?"]
    assert columns["top"].strings() == ["DET", "ADJ", "?"]


def test_block_by_block_each_word_gets_the_labels_of_the_other_folds(monkeypatch):
    monkeypatch.setattr(split, "BLOCK_WORDS", 7)
    rng = random.Random(0)
    pairs = [(rng.choice("abcdefghijklmnop"), rng.choice("XXYZ")) for _ in range(60)]

    def expected(place):
        others = [pair for at, pair in enumerate(pairs) if at // 6 != place // 6]
        counts = Counter(label for word, label in others if word == pairs[place][0])
        return " ".join(sorted(counts, key=lambda label: (-counts[label], label))) or "?"

    assert prepared([[pair] for pair in pairs])[1] == list(map(expected, range(60)))
