"""Putting taggers and rules into a pipeline."""

import itertools
import json
import re

import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import DataError, ModelError, SettingWarning
from etiqueta.formats import read_documents, write_documents
from etiqueta.text.schemes import label_chunks
from etiqueta.text.tokenizer import Tokenizer
from tests.evaluation.lookup import lookup_tagger

QUIET = {"trainer": {"enable_progress_bar": False}, "device": "cpu"}
TEXT = "A Maria Silva comprou o livro do Banco Azul em Lisboa. O gato dorme."


def entities(document):
    return [(span.text, span.label) for span in document.entities]


def train_spans(corpus, family="crf", scheme="iob2"):
    model = {"family": family}
    if family == "crf":
        model |= {"templates": ["word_0", "shape_0", "word_-1"], "epochs": 3}
    recipe = {"task": "entities", "data": {"scheme": scheme}, "model": model}
    return etiqueta.train(recipe, corpus, **QUIET)


@pytest.fixture(scope="module")
def nouns(pipeline):
    """Parts of speech that would ruin any stage that read them."""
    tagger = etiqueta.train({"model": {"family": "hmm"}}, [[("a", "NOUN"), ("b", "NOUN")]], **QUIET)
    tagger.tokenizer = pipeline.tokenizer
    return tagger


def test_a_replaced_stage_goes_on_feeding_the_others(pipeline, nouns, sample, tmp_path):
    before = pipeline(TEXT).columns
    pipeline.with_tagger(nouns).save(tmp_path / "m.safetensors")
    nlp = etiqueta.load(tmp_path / "m.safetensors")
    assert nlp(TEXT).columns == before | {"pos": ["NOUN"] * len(before["pos"])}
    assert list(nlp.taggers) == list(pipeline.taggers)
    assert pipeline(TEXT).columns == before
    scored = {"task": "noun_phrases", "predict_inputs": True}
    assert nlp.evaluate(sample[1], **scored).f1 == pipeline.evaluate(sample[1], **scored).f1
    assert len(nlp.with_tagger(nouns).stages) == len(nlp.stages)


def test_a_pipeline_reconnects_a_stage_which_alone_keeps_its_own(trained, nouns):
    chunker, words = trained("np-tbl"), ["O", "gato", "dorme", "."]
    nlp = etiqueta.Pipeline([nouns, chunker])
    expected = chunker.tag(words, pos=["NOUN"] * 4)
    assert nlp("O gato dorme.").columns["noun_phrases"] == expected != chunker.tag(words)
    assert nlp.taggers["noun_phrases"].tag(words) == chunker.tag(words)
    added = nouns.with_tagger(chunker)
    assert added("O gato dorme.").columns["noun_phrases"] == chunker.tag(words)


def test_a_stage_cannot_come_before_what_it_requires():
    reader, tags = lookup_tagger({"N": "B-X"}, column="pos"), lookup_tagger({}, "N", "pos")
    assert entities(etiqueta.Pipeline([tags, reader])("gato")) == [("gato", "X")]
    with pytest.raises(ModelError, match="entities reads pos, so it must come after it"):
        etiqueta.Pipeline([reader, tags])


@pytest.mark.parametrize("contractions", ["do", "de o"])
def test_a_stage_reads_raw_text_in_its_own_words(pipeline, contractions):
    def sentence(number):
        words = f"Viu {contractions} Rio a Lei {number} . 666 / 93 hoje".split()
        labels = ["O"] * (len(words) - 9) + ["B-LOCAL", "O", "B-LEI", *["I-LEI"] * 5, "O"]
        return list(zip(words, labels, strict=True))

    mine = train_spans([sentence(number) for number in range(1, 9)])
    texts = ["", "Viu do Rio a Lei 8.666/93 hoje", "Viu do Rio a Lei 3.666/93 hoje"]
    for nlp in (pipeline.with_tagger(mine), etiqueta.Pipeline([pipeline.taggers["pos"], mine])):
        _, document, last = nlp.pipe(texts)
        assert entities(document) == [("Rio", "LOCAL"), ("Lei 8.666/93", "LEI")]
        assert " ".join(last.columns["word"]) == "Viu de o Rio a Lei 3.666/93 hoje"
        assert " ".join(last.columns["entities"]) == "O O O B-LOCAL O B-LEI I-LEI O"


def test_a_tokenizer_learns_where_its_corpus_divides_tokens():
    words = "o art . 5 da Lei 8 . 666 / 93 custa R $ 1 , 50 ao ex - juiz .".split()
    corpus = etiqueta.Document.from_columns({"word": words * 3}, [len(words)] * 3)
    text = "O art. 7 da Lei 10.406/02 custa R$ 2,50 ao ex-réu, a-b@c.pt. Fim."
    document = Tokenizer.fit([corpus])(text)
    assert document.columns["word"] == re.findall(r"\S+@c.pt|\w+|\S", text)
    assert [text[word.start : word.end] for word in document.words] == document.columns["word"]
    assert document.lengths[1:] == [2]
    assert not Tokenizer.fit([corpus])("").lengths


@pytest.mark.parametrize("family", ["crf", "hmm"])
@pytest.mark.parametrize("label", ["LOCAL", "NOVO"])
def test_the_model_decodes_its_best_path_around_a_match(sample, family, label):
    tagger, words = train_spans(sample[0], family), ["Helena", "Duarte", "Vale", "chegou"]
    fixed = f"B-{label}" if label == "LOCAL" else "O"
    paths = tagger.k_best(words, 300, allowed={1: fixed})
    best = next(path.labels for path in paths if not path.labels[2].startswith("I-"))
    ruled = tagger.with_rules({label: ["Duarte"]})
    assert ruled.tag(words) == [best[0], f"B-{label}", *best[2:]] != tagger.tag(words)
    assert f"B-{label}" in ruled.labels
    (match,) = (span for span in ruled(" ".join(words)).entities if span.text == "Duarte")
    assert match.confidence == 1


@pytest.mark.parametrize("scheme", ["io", "iob1", "bilou"])
def test_matches_stay_whole_and_apart_in_any_scheme(sample, scheme):
    ruled = train_spans(sample[0], scheme=scheme).with_rules({"PESSOA": ["Ana", "Rui Sá"]})
    for names in itertools.permutations(["Ana", "Rui Sá", "Helena"]):
        words = " ".join(names).split()
        found = {" ".join(words[a:b]): c for a, b, c in label_chunks(ruled.tag(words)).triples()}
        assert found["Ana"] == found["Rui Sá"] == "PESSOA"


def test_rules_pile_up_outlive_their_stage_and_are_saved(pipeline, trained, tmp_path):
    (tmp_path / "a.lg").write_text("A = {ACAO: [VERB]} | {COR: Azul}", "utf-8")
    before = pipeline(TEXT)
    nlp = pipeline.with_rules(tmp_path / "a.lg").with_rules({"BANCO": ["Banco Azul"]})
    nlp.with_tagger(trained("ner-crf")).save(tmp_path / "m.safetensors")
    (tmp_path / "a.lg").unlink()
    for each in (nlp, etiqueta.load(tmp_path / "m.safetensors", tasks=["entities"])):
        assert {("comprou", "ACAO"), ("Banco Azul", "BANCO")} <= set(entities(each(TEXT)))
    assert nlp(TEXT).columns["noun_phrases"] == before.columns["noun_phrases"]
    assert pipeline(TEXT) == before
    assert entities(trained("pos-hmm").with_rules({"X": ["gato"]})(TEXT)) == [("gato", "X")]


def test_rules_may_test_the_entities_that_they_overrule(tmp_path):
    (tmp_path / "a.lg").write_text("A = (?<= juiz) {JUIZ: [entity=PESSOA]}", "utf-8")
    nlp = lookup_tagger({"Rui": "B-PESSOA"}).with_rules(tmp_path / "a.lg")
    assert entities(nlp("O juiz Rui viu Rui.")) == [("Rui", "JUIZ"), ("Rui", "PESSOA")]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("identifier", "no such file; the shipped grammars are"),
        (["Ana"], "names by category, got list"),
        ({}, "no names"),
        ({"A B": ["Ana"]}, "one word"),
        ({"A": [3]}, "as strings, got 3"),
    ],
)
def test_what_are_no_rules(pipeline, rules, message):
    with pytest.raises(DataError, match=message):
        pipeline.with_rules(rules)


def test_the_command_takes_several_models_and_rules(model_file, nouns, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nouns.save("nouns.safetensors")
    (tmp_path / "a.txt").write_text("O gato tem o CPF 529.982.247-25.", "utf-8")
    (tmp_path / "animal.txt").write_text("gato\n", "utf-8")
    flags = ["-m", str(model_file), "-m", "nouns.safetensors", "--rules", "identifiers"]
    assert main(["tag", "a.txt", *flags, "--rules", "animal.txt", "-o", "a.jsonl"]) == 0
    record = json.loads((tmp_path / "a.jsonl").read_text("utf-8"))
    assert {word["pos"] for word in record["words"]} == {"NOUN"}
    assert {"ANIMAL", "CPF"} <= {span["label"] for span in record["entities"]}
    assert main(["tag", "a.txt", "--rules", "animal.txt", *flags, "-o", "animal.txt"]) == 1


@pytest.mark.parametrize("name", ["a.conllu", "a.jsonl"])
def test_entities_are_set_by_hand_and_written(pipeline, tmp_path, name):
    document = pipeline(TEXT)
    document.entities = [(TEXT.index("gato"), TEXT.index(" dorme"), "ANIMAL"), (2, 7, "NOME")]
    assert [word.form for word in document.entities[0].words] == ["Maria"]
    write_documents([document], tmp_path / name)
    (back,) = read_documents(tmp_path / name)
    labelled = zip(back.columns["word"], back.columns["entities"], strict=True)
    assert [each for each in labelled if each[1] != "O"] == [
        ("Maria", "B-NOME"),
        ("gato", "B-ANIMAL"),
    ]
    for wrong in ([(0, 5, "A"), (4, 7, "B")], [(0, 999, "A")], [(3, 3, "A")], ["Maria"]):
        with pytest.raises(DataError, match=r"overlap|expected a start"):
            document.entities = wrong
    assert entities(document) == [("Maria", "NOME"), ("gato", "ANIMAL")]


def test_whole_contractions_are_warned_of(pipeline, recwarn):
    for call in (pipeline.tag, lambda words: pipeline.explain(words, 0)):
        with pytest.warns(SettingWarning, match="got 'do' whole"):
            call(["Do", "gato"])
    pipeline.tag(["Ele", "nos", "viu", "o", "pelo"])
    lookup_tagger({}).tag(["do", "gato"])
    assert not recwarn
