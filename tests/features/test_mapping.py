import pytest

from etiqueta.errors import RecipeError
from etiqueta.features.frame import Frame
from etiqueta.sources.mapping import MappedColumn, MappingOptions

FRAME = Frame.from_sentences(
    {
        "word": [["foi", "(", "ele", "só", "."]],
        "pos": [["VAUX", "PUNCT", "PROPESS", "ADV", "PUNCT"]],
    }
)


def mapped(**options):
    source = MappedColumn.fit(MappingOptions("pos", **options), FRAME, None)
    return " ".join(MappedColumn.from_state(source.state()).compute(FRAME)[""].strings())


def test_words_come_before_values_and_values_before_patterns():
    found = mapped(
        values={"VERBO": ["V", "VAUX"], "PONTO": ["PUNCT"]},
        patterns={"PRONOME": "^P"},
        words={"LIMITE": ["("]},
    )
    assert found == "VERBO LIMITE PRONOME ADV PONTO"


def test_a_default_takes_every_other_value():
    assert mapped(values={"VERBO": ["VAUX"]}, default="-") == "VERBO - - - -"


def test_a_bad_pattern_is_refused():
    with pytest.raises(RecipeError, match="not a regular expression"):
        mapped(patterns={"X": "("})
