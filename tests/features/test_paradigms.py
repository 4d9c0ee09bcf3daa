"""Rules on endings give a dictionary back, and carry over to words that it lacks."""

import random

import pytest

from etiqueta.errors import RecipeError
from etiqueta.features.frame import Frame
from etiqueta.sources.paradigms import ParadigmOptions, Paradigms, Rules
from etiqueta.text.lemmas.edits import apply_edit

DICTIONARY = """\
falo,falar.V:P1s
falei,falar.V:J1s
canto,cantar.V:P1s
cantei,cantar.V:J1s
ando,andar.V:P1s
andei,andar.V:J1s
durmo,dormir.V:P1s
fui,ir.V:J1s
fui,ser.V:J1s
canto,canto.N:ms
cantos,canto.N:mp
gatos,gato.N:mp
gato,gato.N:ms
anzóis,anzol.N:mp
faróis,farol.N:mp
"""


def learned(tmp_path, classes):
    (path := tmp_path / "words.dic").write_text(DICTIONARY, "utf-8")
    source = Paradigms.fit(ParadigmOptions([path], classes), None, None)
    return Paradigms.from_state(source.state())


def test_rules_exceptions_and_known_lemmas(tmp_path):
    words = ["Canto", "tuitei", "durmo", "firmo", "fui", "lençóis", "?"]
    frame = Frame.from_sentences({"word": [words]})
    columns = learned(tmp_path, {"verb": "V", "noun": "N"}).compute(frame)
    found = {part: column.strings() for part, column in columns.items()}
    assert found[""] == ["verb|noun", "-", "verb", "-", "verb", "-", "-"]
    verbs = list(map(apply_edit, found["verb"][:4], words))
    assert verbs == ["cantar", "tuitar", "dormir", "firmar"]
    assert {apply_edit(found[part][4], "fui") for part in ("verb", "verb.other")} == {"ir", "ser"}
    assert found["verb.inflection"][:2] == ["P1s", "J1s"]
    assert apply_edit(found["noun"][5], "lençóis") == "lençol"


def test_a_class_that_the_dictionary_lacks_is_an_error(tmp_path):
    with pytest.raises(RecipeError, match="no simple word of the class A"):
        learned(tmp_path, {"adjective": "A"})


@pytest.mark.parametrize("seed", range(5))
def test_every_form_of_any_dictionary_comes_back(seed):
    draw = random.Random(seed)

    def word():
        return "".join(draw.choices("abs", k=draw.randint(1, 6)))

    forms = [word() for _ in range(300)]
    readings = {f: [(f[: draw.randint(0, 6)] + "r", (draw.choice("xy"),))] for f in forms}
    rules = Rules.learn(readings)
    for form, [(lemma, (code,))] in readings.items():
        number, is_known = rules.analyse(form)
        edit, _, inflection = rules.analyses[number]
        assert (apply_edit(edit, form), inflection, is_known) == (lemma, code, True)
