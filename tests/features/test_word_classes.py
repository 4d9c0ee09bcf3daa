import random

import pytest

from etiqueta.errors import DataError, RecipeError
from etiqueta.features.frame import Frame
from etiqueta.sources.word_classes import ClassOptions, WordClasses

GROUPS = [
    ("ele mora em {} desde ontem", ["faro", "beja", "braga", "recife"]),
    ("nós comemos {} com sal", ["peixe", "arroz", "milho", "ovos"]),
    ("ela quer {} muito depressa", ["correr", "ler", "nadar", "sair"]),
]


def sentences():
    draw = random.Random(0)
    return [pattern.format(draw.choice(words)) for pattern, words in GROUPS * 40]


def frame_of(texts):
    return Frame.from_sentences({"word": [text.split() for text in texts]})


def induce(lines, **options):
    source = WordClasses.fit(ClassOptions(sizes=[25], **options), frame_of(lines), None)
    return WordClasses.from_state(source.state())


def classes(source, words, column="of25"):
    return source.compute(frame_of(words))[column].strings()


def test_words_that_keep_other_company_never_share_a_class():
    source = induce(sentences())
    found = [set(classes(source, words)) for _, words in GROUPS]
    assert sum(map(len, found)) == len(set().union(*found))


def test_words_that_keep_the_same_company_share_one():
    texts = [pattern.format(word) for pattern, words in GROUPS for word in words] * 2
    source = induce(texts)
    assert [len(set(classes(source, words))) for _, words in GROUPS] == [1, 1, 1]


def test_a_capital_hides_the_class_only_from_the_exact_form():
    source = induce(sentences())
    assert classes(source, ["Peixe", "xyz"]) == ["?", "?"]
    assert classes(source, ["Peixe"], "lower25") == classes(source, ["peixe"]) != ["?"]


def test_raw_text_adds_words_and_a_seed_repeats(tmp_path):
    path = tmp_path / "raw.txt"
    path.write_text(".\n".join(sentences()), encoding="utf-8")
    one, other = (induce(["só isto"], texts=[path]) for _ in range(2))
    assert classes(one, ["peixe"]) != ["?"]
    assert one.classes.equal(other.classes)


def test_a_text_with_no_repeated_word_gives_no_classes():
    assert classes(induce(["só isto"]), ["só"]) == ["?"]


def test_bad_options_are_refused(tmp_path):
    with pytest.raises(RecipeError, match="sizes"):
        WordClasses.fit(ClassOptions(sizes=[0]), frame_of(["a"]), None)
    with pytest.raises(DataError, match=r"absent\.txt"):
        induce(["a"], texts=[tmp_path / "absent.txt"])
