from pathlib import Path

import pytest

import etiqueta
from benchmarks.everyday import faults, read_cases
from etiqueta.resources import shipped_models
from etiqueta.sources.guesser import Guesser


def test_pt_gives_all_its_layers_in_one_pass():
    doc = etiqueta.load("pt")("A Petrobras investiu R$ 2 bilhões no Rio de Janeiro em 2023.")
    assert [(word.form, word.pos) for word in doc.words[:3]] == [
        ("A", "DET"),
        ("Petrobras", "PROPN"),
        ("investiu", "VERB"),
    ]
    assert [(span.text, span.label) for span in doc.entities] == [
        ("Petrobras", "ORGANIZACAO"),
        ("R$ 2 bilhões", "VALOR"),
        ("Rio de Janeiro", "LOCAL"),
        ("2023", "TEMPO"),
    ]
    assert doc.noun_phrases[0].text == "A Petrobras"
    verb = doc.words[2]
    assert verb.lemma == "investir"
    assert verb.feats == "Mood=Ind|Number=Sing|Person=3|Tense=Past|VerbForm=Fin"


def test_the_taggers_of_pt_guess_at_a_word_once(monkeypatch):
    nlp, asked, guess = etiqueta.load("pt"), [], Guesser.guess
    nlp("O gato dorme.")
    monkeypatch.setattr(Guesser, "guess", lambda *given: asked.extend(given[1]) or guess(*given))
    nlp("O gato zurzia.")
    assert asked == ["zurzia"]


def test_a_pipeline_shares_only_equal_sources(sample):
    def learn(corpus, task):
        brief = {"model.epochs": 1, "trainer.enable_progress_bar": False}
        return etiqueta.train("pos-crf", corpus, task=task, device="cpu", **brief)

    tags, phrases = learn(sample[0], "pos"), learn(sample[0], "noun_phrases")
    text = "A Maria comprou um livro novo."
    apart = tags(text).columns["pos"], phrases(text).columns["noun_phrases"]
    columns = etiqueta.Pipeline([tags, phrases])(text).columns
    assert tags.sources["tags"] is not phrases.sources["tags"]
    assert (columns["pos"], columns["noun_phrases"]) == apart


def test_pt_passes_nine_in_ten_everyday_cases():
    nlp, cases = etiqueta.load("pt"), read_cases(Path(__file__).parents[1] / "text" / "cases.jsonl")
    failed = [case["text"] for case in cases if faults(nlp(case["text"]), case["expect"])]
    assert len(failed) <= len(cases) / 10, failed


def test_pt_is_accurate_on_the_dev_sets(shared):
    nlp, corpora = etiqueta.load("pt"), shared / "corpora"
    report = nlp.evaluate(corpora / "bosque" / "pt_bosque-ud-dev.conllu")
    assert report.accuracy > 0.972
    assert report.lemma_accuracy > 0.982
    assert report.feats_accuracy > 0.951
    assert nlp.evaluate(corpora / "bosque-np" / "dev.conll").f1 > 0.91


def test_shipped_models_have_cards_and_stay_small():
    paths = shipped_models().values()
    assert all(path.with_suffix(".md").is_file() for path in paths)
    assert 0 < sum(path.stat().st_size for path in paths) < 40e6
    assert shipped_models()["pt"].stat().st_size < 20e6
    assert shipped_models()["pt-large"].stat().st_size < 19e6


def test_explaining_a_lemma_gives_the_lemma():
    explanation = etiqueta.load("pt", tasks=["lemma"]).taggers["lemma"].explain(["Zurzimos"], 0)
    assert "so the lemma is 'zurzir' rather than" in str(explanation)


@pytest.mark.parametrize(("name", "message"), [("pos-crf", "is a recipe"), ("", "path is empty")])
def test_what_is_no_model_is_named_for_what_it_is(name, message):
    with pytest.raises(etiqueta.EtiquetaError, match=message):
        etiqueta.load(name)
