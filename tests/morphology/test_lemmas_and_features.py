import pickle
from dataclasses import replace

import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.evaluation.scores import feature_scores
from etiqueta.formats import read_documents

TASKS = ("feats", "lemma")


def bare(document, *kept):
    return replace(document, columns={name: document.columns[name] for name in ("word", *kept)})


def test_unknown_words_get_lemmas_and_agree(morphology, treebank):
    gold = treebank(1, 20)
    for ours, theirs in zip(etiqueta.load(morphology).pipe(map(bare, gold)), gold, strict=True):
        assert [word.lemma for word in ours.words] == theirs.columns["lemma"]
        assert [word.feats for word in ours.words] == theirs.columns["feats"]


@pytest.mark.parametrize("task", TASKS)
def test_any_word_and_tag_get_one_answer_in_any_batch(morphology, task):
    tagger = etiqueta.load(morphology).taggers[task]
    words = [["#", "", "a b", "\n", "😀", "gatistas", "E-mail", "falam"], [], ["é"]]
    tags = [["NOUN", "X", "VERB", "?", "", "NEW", "PROPN", "VERB"], [], ["VERB"]]
    alone = [tagger.tag(own, pos=given) for own, given in zip(words, tags, strict=True)]
    assert tagger.tag_batch(words * 60, pos=tags * 60) == alone * 60
    assert pickle.loads(pickle.dumps(tagger)).tag_batch(words, pos=tags) == alone
    assert tagger.tag_batch([]) == []


@pytest.mark.parametrize("task", TASKS)
def test_an_explanation_adds_up(morphology, task):
    tagger, words = etiqueta.load(morphology).taggers[task], ["As", "dentistas", "são", "falam"]
    why = tagger.explain(words, 1)
    assert why.label == {"feats": "Gender=Fem|Number=Plur", "lemma": "lower -s +"}[task]
    assert sum(part.chosen for part in why.parts) == pytest.approx(why.score, abs=1e-3)
    assert sum(part.rival for part in why.parts) == pytest.approx(why.runner_up_score, abs=1e-3)
    assert all(each.to_pandas().size == each.tensor.numel() for each in tagger.tables().values())


def test_only_the_tasks_asked_for_and_those_that_they_read_are_run(morphology):
    assert list(etiqueta.load(morphology, tasks=["lemma"]).taggers) == ["pos", "lemma"]
    word = etiqueta.load(morphology, tasks=["pos"])("Os dentistas").words[0]
    assert (word.pos, word.lemma, word.feats) == ("DET", None, None)
    with pytest.raises(etiqueta.EtiquetaError, match="no task 'lemmas'; did you mean 'lemma'"):
        etiqueta.load(morphology, tasks=["lemmas"])


@pytest.mark.parametrize(
    ("flags", "pos", "lemma", "feats"),
    [
        ([], "DET NOUN", "mine dentista", "_ Mine=Yes"),
        (["--tasks", "lemma"], "PRON NOUN", "mine dentista", "_ Mine=Yes"),
        (["--overwrite"], "DET NOUN", "o dentista", "Gender=Masc|Number=Plur " * 2),
    ],
)
def test_a_files_own_values_are_kept(morphology, tmp_path, flags, pos, lemma, feats):
    given, tagged = tmp_path / "in.conllu", tmp_path / "out.conllu"
    given.write_text(
        "1\tOs\tmine\tPRON\t_\t_\t_\t_\t_\t_\n2\tdentistas\t_\tNOUN\t_\tMine=Yes\t_\t_\t_\t_\n\n"
    )
    assert not main(["tag", str(given), "-m", str(morphology), "-o", str(tagged), "-q", *flags])
    (columns,) = (each.columns for each in read_documents(tagged))
    assert [columns[name] for name in ("pos", "lemma", "feats")] == [
        each.split() for each in (pos, lemma, feats)
    ]


def test_evaluation_counts_wrong_and_blank_lemmas(morphology, treebank):
    gold, nlp = treebank(2, 2), etiqueta.load(morphology)
    gold[0].columns["lemma"][:2] = ["E-mail", "_"]
    gold[0].columns["feats"][0] += "|ExtPos=ADP"
    report = nlp.evaluate(gold)
    assert (report.task, report.lemma_accuracy, report.feats_accuracy) == ("pos", 10 / 11, 11 / 12)
    lemmas, feats = (nlp.evaluate(gold, task=task) for task in ("lemma", "feats"))
    assert (lemmas.accuracy, lemmas.words, lemmas.notes) == (10 / 11, 11, [])
    assert (feats.accuracy, feats.universal_accuracy) == (11 / 12, 1)
    assert "ExtPos" in str(feats)


def test_attributes_are_scored_one_by_one():
    ours, gold = ["Gender=Fem|Number=Sing", "_", "Case=Acc"], ["Gender=Masc|Number=Sing", "_", ""]
    scores, universal = feature_scores(ours, gold)
    assert {name: score.f1 for name, score in scores.items()} == {"Gender": 0, "Number": 1}
    assert universal == 0.5


@pytest.mark.parametrize(
    ("recipe", "cause"), [("lemma-crf", "no word has a"), ("feats-crf", "blank")]
)
def test_a_treebank_without_them_is_refused(morphology, sample, recipe, cause):
    with pytest.raises(etiqueta.EtiquetaError, match=cause):
        etiqueta.train(recipe, sample[0], columns={"pos": {"model": str(morphology)}})
