import io
import json
import random
import re
from types import SimpleNamespace

import pytest
from udtools import udeval

import etiqueta
from etiqueta import Document, Span
from etiqueta.cli.main import main
from etiqueta.evaluation.raw import _running_text, raw_scores
from etiqueta.formats import read_documents, write_documents
from tests.evaluation.lookup import lookup_tagger

THEIR_NAMES = {
    "tokens": "Tokens",
    "sentences": "Sentences",
    "words": "Words",
    "upos": "UPOS",
    "feats": "UFeats",
    "lemmas": "Lemmas",
}


def ud_scores(gold, answer):
    def load(path):
        rooted = re.sub(r"(?m)^(\d+(?:\t[^\t]*){5}\t)[^\t]*", r"\g<1>0", path.read_text("utf-8"))
        return udeval.load_conllu(io.StringIO(rooted), "", {"multiple_roots_okay": True})

    scores = udeval.evaluate(load(gold), load(answer))
    return {ours: scores[theirs] for ours, theirs in THEIR_NAMES.items()}


def counts(scores):
    return {name: (each.right, each.predicted, each.gold) for name, each in scores.items()}


def ud_counts(gold, answer):
    scores = ud_scores(gold, answer).items()
    return {name: (each.correct, each.system_total, each.gold_total) for name, each in scores}


def random_analysis(text, rng):
    document = Document(text, {name: [] for name in ("word", "pos", "lemma", "feats")}, lengths=[0])
    start = 0
    while start < len(text):
        end = min(start + rng.randint(1, 3), len(text))
        parts = rng.choices("aAb", k=rng.randint(2, 3))
        for form in parts if rng.random() < 0.4 else [text[start:end]]:
            feats = rng.choice(["_", "Mood=Ind", "ExtPos=ADP|Mood=Ind"])
            values = form, rng.choice("XY"), rng.choice("_lm"), feats
            for column, value in zip(document.columns.values(), values, strict=True):
                column.append(value)
            document.starts.append(start)
            document.ends.append(end)
            document.lengths[-1] += 1
        start = end
        document.lengths += [0] * (start < len(text) and rng.random() < 0.2)
    return document


def test_any_two_analyses_score_as_in_the_shared_task(tmp_path):
    paths = tmp_path / "gold.conllu", tmp_path / "answer.conllu"
    for seed in range(60):
        rng = random.Random(seed)
        text = "".join(rng.choices("ab", k=40))
        gold, answer = random_analysis(text, rng), random_analysis(text, rng)
        for document, path in zip((gold, answer), paths, strict=True):
            write_documents([document], path)
        tagger = SimpleNamespace(taggers={}, pipe=lambda *_, answer=answer, **__: [answer])
        assert counts(raw_scores(tagger, [gold])) == ud_counts(*paths)


def test_the_shipped_model_scores_on_bosque_as_in_the_shared_task(shared, tmp_path):
    sentences = (shared / "corpora/bosque/pt_bosque-ud-dev.conllu").read_text("utf-8").split("\n\n")
    gold, answer = tmp_path / "gold.conllu", tmp_path / "answer.conllu"
    gold.write_text("\n\n".join([*sentences[:150], ""]), "utf-8")
    nlp = etiqueta.load("pt", tasks=["pos", "lemma", "feats"])
    text = " ".join(re.findall(r"(?m)^# text = (.*)", gold.read_text("utf-8")))
    write_documents([nlp(text)], answer)
    report = nlp.evaluate(gold, raw=True)
    assert counts(report.raw_scores) == ud_counts(gold, answer)
    assert report.raw == pytest.approx({k: v.f1 for k, v in ud_scores(gold, answer).items()})


def test_the_command_gives_the_layers_that_both_sides_have(model_file, sample, capsys):
    assert main(["evaluate", str(model_file), str(sample[1]), "--task=pos", "--raw", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["raw"]) == list(THEIR_NAMES)[:4]


def test_only_a_new_document_or_paragraph_gives_away_a_boundary(tmp_path):
    row = "1\tAna\t_\tPROPN" + "\t_" * 6 + "\n\n"
    (path := tmp_path / "a.conllu").write_text(f"{row}{row}# newpar\n{row}# newdoc id = b\n{row}")
    assert _running_text(list(read_documents(path))).text == "Ana Ana\n\nAna\n\nAna"


def test_spans_are_scored_by_their_characters():
    tagger = lookup_tagger({"Ana": "B-PESSOA", "Rui": "B-PESSOA"})
    columns = {"word": ["Ana", "viu", "Rui", "s"], "entities": ["B-PESSOA", "O", "B-PESSOA", "O"]}
    spans = [Span(0, 3, "PESSOA", "Ana"), Span(8, 11, "PESSOA", "Rui")]
    gold = Document(
        "Ana viu Ruis", columns, [0, 4, 8, 11], [3, 7, 11, 12], [4], {"entities": spans}
    )
    assert tagger.evaluate([gold]).f1 == 1
    report = tagger.evaluate([gold], raw=True)
    assert (report.precision, report.recall, report.raw["spans"]) == (1, 0.5, report.f1)
