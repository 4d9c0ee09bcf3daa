import pytest

from etiqueta.errors import EtiquetaError
from etiqueta.features.frame import Frame
from etiqueta.options import fill, parse_yaml
from etiqueta.sources.local_grammar import GrammarOptions, GrammarTips
from etiqueta.tagging.storage import read_state, write_state


def fitted(rules, words=None):
    return GrammarTips.fit(GrammarOptions(rules=rules), words, None)


def frame(*sentences, **columns):
    return Frame.from_sentences({"word": [each.split() for each in sentences], **columns})


def test_columns_survive_the_model_file(tmp_path):
    source = fitted("M = @Titled | @Town\nTitled = 'sr.' {P: <FIRST>+}\nTown = {L: Faro}")
    write_state(source.state(), tmp_path / "m")
    restored = GrammarTips.from_state(read_state(tmp_path / "m"))
    columns = restored.compute(frame("", "o sr. Rui Sá", "", "Faro Faro", ""))
    assert columns[""].strings() == ["O", "O", "B-P", "I-P", "B-L", "B-L"]
    assert columns["category"].strings() == ["O", "O", "P", "P", "L", "L"]
    assert columns["rule"].strings() == ["O", "O", "Titled", "Titled", "Town", "Town"]
    assert restored.inputs() == set()
    assert restored.compute(frame(""))[""].strings() == []


@pytest.mark.parametrize(
    ("expression", "words", "labels"),
    [
        ("Casa do Mar", "Casa de o Mar", "BIII"),
        ("Casa do Mar", "Casa do Mar", "BII"),
        ('"DA" <UPPER>', "DE A SILVA", "BII"),
        ('"Pelos" <WORD>', "Por os anos", "BII"),
        ("(?<= à) <FIRST>", "a a Ana a Rui", "OOBOO"),
        ("na", "em a em", "BIO"),
        ("de O Globo", "de O Globo", "BII"),
        ("num dia", "em um dia num dia", "BIIBI"),
        ("de um dia", "de um dia", "BII"),
        ("<UPPER>", "PT-SP e X", "BOB"),
    ],
)
def test_matches_map_back_to_split_words(expression, words, labels):
    column = fitted(f"R = {expression}").compute(frame(words))[""]
    assert column.strings() == [label if label == "O" else f"{label}-R" for label in labels]


def test_words_of_two_sentences_are_not_contracted():
    assert fitted("R = do").compute(frame("de", "o"))[""].strings() == ["O", "O"]


def test_pos_is_an_input_only_when_tested():
    words = frame("de o guarda-sol a casa", pos=[["ADP", "DET", "NOUN", "DET", "NOUN"]])
    source = fitted("R = [ADP] [NOUN]", words)
    assert source.inputs() == {"pos"}
    assert source.compute(words)[""].strings() == ["B-R", "I-R", "I-R", "O", "O"]


def test_a_recipe_names_a_file_beside_it_or_the_shipped_grammar(tmp_path):
    (tmp_path / "mine.lg").write_text("R = a")
    for given, name in [("mine.lg", "mine"), ("harem", "harem")]:
        options = fill(GrammarOptions, parse_yaml(f"grammar: {given}", tmp_path / "r.yaml"), "tip")
        assert GrammarTips.fit(options, None, None).grammar.name == name


def test_wrong_options():
    with pytest.raises(EtiquetaError, match="either `grammar`"):
        fitted(None)
    with pytest.raises(EtiquetaError, match="recipe's grammar rules, line 1"):
        fitted("R = (")
