"""Keeping a shipped model's categories, and distilling a model into a faster one."""

from dataclasses import replace

import pytest

import etiqueta
from etiqueta.errors import DataError, RecipeError
from etiqueta.formats import read_documents

QUICK = {"device": "cpu", "trainer": {"enable_progress_bar": False}}
RECIPE = {
    "task": "entities",
    "model": {"family": "crf", "templates": ["word_0", "shape_0", "norm_-1"], "epochs": 4},
}


@pytest.fixture(scope="module")
def people(sample):
    """The sample with its people alone, under another name."""
    return {"data": {"rename": {"PESSOA": "PARTE"}, "categories": ["PARTE"]}}


def categories(tagger):
    return {label[2:] for label in tagger.labels} - {""}


def test_named_categories_are_kept(sample, people):
    changes = {**people, "data.keep": ["LOCAL"]}
    tagger = etiqueta.train(RECIPE, sample[0], sample[1], **changes, **QUICK)
    assert categories(tagger) == {"PARTE", "LOCAL"}
    gold = list(read_documents(sample[0]))
    found = [
        span
        for each in tagger.pipe(replace(each, spans={}) for each in gold)
        for span in each.entities
    ]
    places = {span.text for each in gold for span in each.entities if span.label == "LOCAL"}
    assert len(places & {span.text for span in found if span.label == "LOCAL"}) > len(places) / 2


def test_all_leaves_out_what_the_corpus_marks_under_another_name(sample, people):
    tagger = etiqueta.train(RECIPE, sample[0], **people, **{"data.keep": "all"}, **QUICK)
    assert {"PARTE", "LOCAL", "TEMPO"} <= categories(tagger) and "PESSOA" not in categories(tagger)
    with pytest.raises(RecipeError, match="pt has no 'LOCAIS'; did you mean 'LOCAL'"):
        etiqueta.train(RECIPE, sample[0], **{"data.keep": "LOCAIS"}, **QUICK)


def test_a_student_learns_words_that_only_the_texts_have(sample, people, tmp_path):
    """The teacher knows a name by its shape and the word before; the student only by itself."""
    teacher = {"task": "entities", "model": {"family": "crf", "templates": ["shape_0 norm_-1"]}}
    (student := tmp_path / "student.yaml").write_text("model: {family: crf, templates: [word_0]}")
    (corpus := tmp_path / "corpus.conll").write_text("o O\nréu O\nRui B-PESSOA\nfala O\n\n" * 20)
    (texts := tmp_path / "texts.txt").write_text("Veio o réu Zeferino.\n\n" * 20, "utf-8")
    changes = {"student": student, "distil": texts, **people}
    tagger = etiqueta.train(teacher, corpus, **changes, **QUICK)
    assert tagger.about["recipe"] == "student"
    weights = tagger.tables()["features"].to_pandas()
    assert weights.loc["word_0=Zeferino"].idxmax() == "B-PARTE"
    assert tagger.evaluate(corpus).f1 == 1
    with pytest.raises(DataError, match="missing"):
        etiqueta.train(teacher, corpus, **{**changes, "distil": tmp_path / "missing"}, **QUICK)
    with pytest.raises(RecipeError, match="needs `student`"):
        etiqueta.train(teacher, corpus, distil=texts, **QUICK)
