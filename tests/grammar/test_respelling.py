import random

import pytest

from etiqueta.features.frame import Frame
from etiqueta.grammar.matching import respelling


@pytest.mark.parametrize("seed", range(20))
def test_a_few_words_are_respelled_as_many_are(seed, monkeypatch):
    pool = ["de", "De", "o", "O", "a", "1,5", "a-b", "a b ", "", "\u200b", "x\ny", "c\u00ada", "…"]
    draw = random.Random(seed)
    sentences = [draw.choices(pool, k=draw.randint(0, 9)) for _ in range(8)]
    frame = Frame.from_sentences({"word": sentences})
    words = frame["word"].coded.host, frame["word"].values

    def described():
        units, *places = respelling.respell(words, None, frame.layout.lengths.host)
        arrays = [*places, units.starts, units.ends, units.spaced, units.first, units.words.starts]
        return units.text, [units.forms[code] for code in units.codes], *map(list, arrays)

    few = described()
    monkeypatch.setattr(respelling, "_FEW_WORDS", 0)
    assert few == described()
