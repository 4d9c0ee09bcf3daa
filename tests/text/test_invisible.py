import pytest

from etiqueta.grammar.units import cut_chunk
from etiqueta.text.normalization import INVISIBLE, normalize
from etiqueta.text.tokenizer import Tokenizer


@pytest.mark.parametrize("mark", INVISIBLE)
def test_the_tokenizer_the_models_and_the_grammar_ignore_the_same_characters(mark):
    text = f"{mark}Lis{mark}boa{mark},"
    assert [normalize(word) for word in Tokenizer()(text).columns["word"]] == ["Lisboa", ","]
    assert [unit[0] for unit in cut_chunk(text)] == ["Lisboa", ","]


def test_an_emoji_keeps_its_joiner():
    assert normalize("\U0001f926\u200d\u2642") == "\U0001f926\u200d\u2642"
