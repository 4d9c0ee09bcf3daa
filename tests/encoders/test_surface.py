import pytest

from etiqueta.encoders.surface import written


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("De a casa de o gato , a a noite .", "Da casa do gato, à noite."),
        ("EM O RIO e em O Globo", "NO RIO e em O Globo"),
        ("Vou comprá lo ( por o preço ) : 5 %", "Vou comprá-lo (pelo preço): 5%"),
        ('Disse " sim " e " não " .', 'Disse "sim" e "não".'),
        ('até amanhã " , disse', 'até amanhã", disse'),
        ("de um lado de", "de um lado de"),
    ],
)
def test_words_are_written_as_people_write_them(words, text):
    assert written([words.split()]).text == text


def test_each_word_has_the_place_of_its_token():
    text, starts, ends = written([["Gosto", "de"], [], ["o", "sol", "de", "o", "Rio", "."]])
    tokens = [text[start:end] for start, end in zip(starts, ends, strict=True)]
    assert text == "Gosto de o sol do Rio."
    assert tokens == ["Gosto", "de", "o", "sol", "do", "do", "Rio", "."]
