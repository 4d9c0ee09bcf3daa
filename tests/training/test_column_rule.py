import pytest

import etiqueta

QUIET = {"enable_progress_bar": False}
RULES = "Names = {PESSOA: Ana Sá?} | {LOCAL: Faro} | {OBRA: Hamlet}"
CORPUS = [
    (["Ana", "Sá", "leu", "Hamlet"], ["B-PER", "I-PER", "O", "O"]),
    (["Faro", "e", "Beja"], ["B-PER", "O", "B-LOCAL"]),
]


def train(columns, corpus=CORPUS, **more):
    recipe = {"task": "entities", "columns": columns, **more}
    recipe["model"] = {"family": "rule", "columns": list(columns)}
    return etiqueta.train(recipe, corpus, device="cpu", trainer=QUIET)


@pytest.mark.parametrize("scheme", ["io", "iob1", "iob2", "bilou"])
def test_a_category_keeps_its_name_or_takes_the_one_that_it_meets(scheme, tmp_path):
    train({"tip": {"kind": "grammar", "rules": RULES}}, data={"scheme": scheme}).save(
        tmp_path / "m"
    )
    found = etiqueta.load(tmp_path / "m").tag(["Hamlet", "Ana", "Sá", "em", "Faro"])
    assert found == ["O", "B-PER", "I-PER", "O", "B-LOCAL"]


def test_the_first_column_with_an_answer_wins():
    tagger = train({"tip": {"kind": "grammar", "rules": RULES}, "known": {"kind": "gazetteer"}})
    assert tagger.tag(["Faro", "e", "Beja"]) == ["B-LOCAL", "O", "B-LOCAL"]
    assert "the column known" in str(tagger.explain(["Faro", "e", "Beja"], 2))
    assert tagger.tables()["features"].to_pandas().loc["tip_0=B-PESSOA", "B-PER"] == 1


def test_labels_that_are_not_spans_fall_back_on_the_commonest():
    corpus = [(["Ana", "ri", "e", "sai"], ["NOME", "VERBO", "VERBO", "VERBO"])]
    tagger = train({"cap": {"kind": "map", "column": "case"}}, corpus, task="pos")
    assert tagger.tag(["Rui", "cai", "7"]) == ["NOME", "VERBO", "VERBO"]


def test_a_category_stays_although_its_rule_never_fired_in_training():
    rules = "Names = {PER: Ana Sá?} | {LOCAL: Vila Real}"
    tagger = train({"tip": {"kind": "grammar", "rules": rules}})
    assert tagger.tag(["Em", "Vila", "Real"]) == ["O", "B-LOCAL", "I-LOCAL"]


def test_a_tag_stays_although_the_column_never_gave_it_in_training():
    column = {"kind": "map", "column": "word", "patterns": {"NUM": "^[0-9]+$"}, "default": "O"}
    tagger = train({"digits": column}, [(["sete", "ri", "sai"], ["NUM", "V", "V"])], task="pos")
    assert tagger.tag(["7", "cai"]) == ["NUM", "V"]
