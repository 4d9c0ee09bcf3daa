import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.text.lemmas.edits import Edit, apply_edit, edit_label, is_edit, parse_edit

words = st.text("aAçÇãßİ -+%20", min_size=1, max_size=8)


@given(words, words)
def test_an_edit_turns_its_word_into_its_lemma(form, lemma):
    label = str(Edit.between(form, lemma))
    assert is_edit(label)
    assert parse_edit(label)(form) == lemma


@pytest.mark.parametrize(
    ("form", "lemma", "other", "expected"),
    [
        ("ações", "ação", "Leões", "leão"),
        ("Lisboa", "Lisboa", "McDonald", "McDonald"),
        ("BRASÍLIA", "Brasília", "PORTO", "Porto"),
        ("ações", "ação", "Casa", "casa"),
        ("casas", "casa", "s", "s"),
        (",", ",", "“", "“"),
        ("casas", "casa", "maca\u0303s", "macã"),
    ],
)
def test_an_edit_extends_to_other_words(form, lemma, other, expected):
    assert apply_edit(edit_label(form, lemma), other) == expected
