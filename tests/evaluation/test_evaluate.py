import copy
import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seqeval.metrics import classification_report
from seqeval.scheme import BILOU

from etiqueta import Document, EtiquetaError, Pipeline, Span
from etiqueta.text.schemes import chunk_labels, label_chunks
from tests.evaluation.lookup import lookup_tagger

POS = {"o": "DET", "gato": "NOUN", "dorme": "VERB", "Ana": "PROPN"}
NAMES = {"Ana": "B-PESSOA", "Silva": "I-PESSOA", "Porto": "B-LOCAL", "Lusíadas": "B-OBRA"}


def sentence(text):
    return [tuple(item.split("/")) for item in text.split()]


def raw(text, *spans):
    found = [Span(text.index(s), text.index(s) + len(s), label, s) for s, label in spans]
    return Document(text, spans={"entities": found})


def pipeline():
    chunks = {"DET": "B-NP", "NOUN": "I-NP"}
    return Pipeline(
        [
            lookup_tagger(POS, "NOUN", "pos"),
            lookup_tagger(NAMES),
            lookup_tagger(chunks, task="noun_phrases", column="pos"),
        ]
    )


def test_accuracy_on_known_and_unknown_words():
    corpus = [sentence("o/DET gato/NOUN dorme/VERB"), sentence("o/PRON cão/NOUN late/VERB já/")]
    report = lookup_tagger(POS, "NOUN", "pos").evaluate(corpus)
    assert (report.words, report.unknown_words) == (6, 2)
    assert report.accuracy == report["accuracy"] == 4 / 6
    assert (report.known_accuracy, report.unknown_accuracy) == (3 / 4, 1 / 2)
    assert report.labels["NOUN"].cells() == (2 / 3, 1, 4 / 5)
    assert report.confusion.to_pandas().loc["VERB"].to_dict() == {
        "DET": 0,
        "NOUN": 1,
        "PRON": 0,
        "VERB": 1,
    }
    assert report.unseen_labels == {"PRON": 1}
    assert "PRON (1)" in str(report) and "66.67" in str(report)
    assert report.f1 is None


def test_report_is_a_read_only_mapping_and_valid_json():
    report = lookup_tagger(NAMES).evaluate([sentence("Ana/O")])
    plain = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert plain.keys() == report.keys()
    assert (plain["f1"], plain["unknown_accuracy"]) == (0, None)
    assert plain["confusion"]["count"] == [[0, 0], [1, 0]]
    assert "grids" not in report
    with pytest.raises(TypeError):
        report["f1"] = 1


def test_labels_stay_text_in_html():
    report = lookup_tagger(POS, "NOUN", "pos").evaluate([[("o", "DET"), ("gato", "<img>")]])
    assert "<img>" not in report._repr_html_() and "&lt;img&gt;" in report._repr_html_()


LABELS = ["O", "B-A", "I-A", "B-B", "I-B"]


@pytest.mark.parametrize("scheme", ["io", "iob1", "iob2", "bilou"])
@settings(max_examples=15)
@given(st.lists(st.lists(st.tuples(*[st.sampled_from(LABELS)] * 2), min_size=1), min_size=1))
def test_spans_agree_with_seqeval(scheme, pairs):
    pairs = [*pairs, [("B-A", "B-A")]]

    def side(index, scheme):
        rows = [[pair[index] for pair in row] for row in pairs]
        return [chunk_labels(label_chunks(row), [len(row)], scheme) for row in rows]

    words, gold = side(0, "iob2"), side(1, scheme)
    tagger = lookup_tagger(dict(zip(LABELS, LABELS, strict=True)))
    report = tagger.evaluate(list(zip(words, gold, strict=True)))
    options = {"mode": "strict", "scheme": BILOU} if scheme == "bilou" else {}
    predicted = side(0, "bilou") if options else words
    peer = classification_report(gold, predicted, output_dict=True, zero_division=0, **options)
    for name, score in {**report.categories, "micro avg": report.spans}.items():
        assert (*score.cells(), score.gold) == pytest.approx(tuple(peer[name].values()))


def test_raw_text_is_scored_on_its_own_characters():
    documents = [raw("Ana Silva saiu do Porto.", ("Ana Silva", "PESSOA"), ("Port", "LOCAL"))]
    before = copy.deepcopy(documents)
    report = lookup_tagger(NAMES).evaluate(documents)
    assert report.spans.cells() == (0.5, 0.5, 0.5)
    assert (report.categories["PESSOA"].right, report.categories["LOCAL"].right) == (1, 0)
    assert documents == before


def test_categories_narrow_both_sides():
    documents = [raw("Ana leu os Lusíadas no Porto.", ("Ana", "PESSOA"), ("Porto", "LOCAL"))]
    tagger = lookup_tagger(NAMES)
    assert tagger.evaluate(documents).precision == 2 / 3
    assert "no OBRA" in tagger.evaluate(documents).notes[0]
    narrowed = tagger.evaluate(documents, categories=["PESSOA"])
    assert (narrowed.f1, list(narrowed.categories)) == (1, ["PESSOA"])
    with pytest.raises(EtiquetaError, match="did you mean 'PESSOA'"):
        tagger.evaluate(documents, categories=["PESOA"])


def test_the_models_own_labelling_reads_the_gold_and_can_be_changed():
    tagger = lookup_tagger({"de": "PREP"}, "N", "pos", cut="|")
    assert tagger.evaluate([[("de", "PREP|+")]]).accuracy == 1
    fine = lookup_tagger({"o": "DET|Masc"}, "N|Sing", "pos", label="pos+feats")
    rows = [{"word": ["o", "lápis"], "pos": ["DET", "N"], "feats": ["Masc", "Plur"]}]
    assert fine.evaluate(rows).accuracy == 0.5
    assert fine.evaluate(rows, cut="|").accuracy == 1
    assert fine.evaluate([[("o", "DET|Masc")]]).accuracy == 1


def test_sentences_of_a_list_reach_the_model_as_separate_texts(monkeypatch):
    tagger, texts = lookup_tagger(NAMES), []
    decode = tagger.model.decode
    monkeypatch.setattr(tagger.model, "decode", lambda f: texts.extend(f.document) or decode(f))
    tagger.evaluate([sentence("Ana/B-PESSOA"), sentence("Porto/B-LOCAL")])
    assert texts == [0, 1]


def test_an_unlabelled_word_is_in_no_span():
    report = lookup_tagger(NAMES).evaluate([sentence("Ana/B-PESSOA no/O Porto/")])
    assert (report.words, report.f1) == (2, 1)


def test_gold_inputs_are_used_unless_asked_otherwise():
    corpus = [sentence("um/DET/B-NP cão/NOUN/I-NP late/VERB/O")]
    assert pipeline().evaluate(corpus).f1 == 1
    assert pipeline().evaluate(corpus, predict_inputs=True).f1 == 0


@pytest.mark.parametrize("column", ["label", "entities", "answer"])
def test_gold_never_reaches_the_model(column):
    cheat = lookup_tagger({"B-A": "B-A"}, column=column, label="answer")
    rows = [{"word": ["x"], "answer": ["B-A"], "entities": ["B-A"], "label": ["B-A"]}]
    with pytest.raises(EtiquetaError, match="that the input does not have"):
        cheat.evaluate(rows)


@pytest.mark.parametrize(
    ("corpus", "task"),
    [
        ([sentence("o/DET gato/NOUN")], "pos"),
        ([{"word": ["o"], "upos": ["DET"]}], "pos"),
        ([sentence("o/DET/B-NP gato/NOUN/I-NP")], "noun_phrases"),
        ([sentence("Ana/B-PESSOA dorme/O")], "entities"),
        ([raw("Ana dorme.", ("Ana", "PESSOA"))], "entities"),
    ],
)
def test_a_pipeline_scores_the_task_that_the_corpus_has(corpus, task):
    report = pipeline().evaluate(corpus)
    assert (report.task, report.accuracy) == (task, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"task": "pos"}, "knows none of the corpus's labels .* one of: pos"),
        ({"task": "entities"}, "knows none of the corpus's labels"),
        ({"task": "entity"}, "did you mean 'entities'"),
        ({"measures": ["token"]}, "did you mean 'tokens'"),
        ({"label": "pos", "measures": ["harem"]}, "is for spans"),
        ({"label": "pos", "categories": ["DET"]}, "chooses among spans"),
    ],
)
def test_wrong_requests(options, message):
    with pytest.raises(EtiquetaError, match=message):
        pipeline().evaluate([sentence("o/DET/B-NP gato/NOUN/I-NP")], **options)


def test_a_golden_file_gets_the_harem_measures(tmp_path):
    path = tmp_path / "golden.xml"
    path.write_text(
        '<colHAREM><DOC DOCID="a"><P><ALT><EM CATEG="PESSOA">Ana</EM> Silva | '
        '<EM CATEG="PESSOA">Ana Silva</EM></ALT> viu o <EM CATEG="ORGANIZACAO|LOCAL">Porto</EM> '
        "<OMITIDO>e os Lusíadas</OMITIDO>.</P></DOC></colHAREM>",
        encoding="utf-8",
    )
    report = lookup_tagger(NAMES).evaluate(path)
    assert report.spans.predicted == 2
    assert report.harem.identification.cells() == (1, 0.75, pytest.approx(6 / 7))
    assert report.harem.relaxed_identification.f1 == 1
    assert report.harem.classification.recall == pytest.approx((0.95 + 1.9) / (1.9 + 2.8))
    selective = lookup_tagger(NAMES).evaluate(path, categories=["LOCAL", "OBRA"]).harem
    assert (selective.classification.f1, selective.classification.right) == (1, 1.5)
    assert "relaxed ALT" in str(report)


def test_evaluating_imports_nothing_heavy():
    code = "import sys, etiqueta.evaluation.evaluate; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pytorch_lightning", "torchmetrics", "datasets", "pandas", "scipy"} & set(loaded)
