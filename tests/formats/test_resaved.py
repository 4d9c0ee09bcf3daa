"""Corpora that went through pandas or `datasets`, and exports with several annotators."""

import json

import datasets
import numpy as np
import pandas as pd
import pytest

from etiqueta import Document, Span
from etiqueta.atomic import sparing_inputs
from etiqueta.cli.main import main
from etiqueta.corpus import Labelling, read_corpus
from etiqueta.corpus.labelling import label_documents
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents, write_documents
from etiqueta.formats.log import ReadLog
from etiqueta.text.tokenizer import Tokenizer
from tests.formats.test_tools import NAMES, POINTS, TEXT, annotation, found, lines, objects, regions

WORDS = [["Ana", "d'Ávila", "riu", '"'], ["Rui", "saiu", "[1]"]]
TAGS = [["B-PER", "I-PER", "O", "O"], ["B-PER", "O", "O"]]
ROWS = pd.DataFrame({"id": [7, 8], "tokens": WORDS, "ner_tags": TAGS})
WORD_ROWS = ROWS.explode(["tokens", "ner_tags"])
NUMBERED = WORD_ROWS.set_axis(["sentence_id", "words", "labels"], axis=1)
TSV = (
    "#FORMAT=WebAnno TSV 3.3\n"
    "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|value\n\n\n"
    "#Text={0} ri\n1-1\t0-3\t{0}\t{1}\t\n1-2\t4-6\tri\t_\t\n"
)


def sentences(corpus):
    documents = read_corpus(corpus, ReadOptions())
    return [
        (each.columns["word"][first:stop], each.columns["label"][first:stop])
        for each in label_documents(documents, "entities", Labelling(), Tokenizer())
        for first, stop in each.sentence_bounds()
    ]


def read(path, **options):
    log = ReadLog()
    documents = list(read_documents(path, ReadOptions(**options), labelled=True, log=log))
    return documents, " ".join(log.notes.lines())


def with_lists(change):
    return ROWS.assign(tokens=ROWS.tokens.map(change), ner_tags=ROWS.ner_tags.map(change))


SAVED = {
    **{
        f"{orient}.json": ROWS.to_json(orient=orient)
        for orient in ("columns", "index", "split", "table", "records")
    },
    "indented.json": ROWS.to_json(indent=2),
    "lists.json": json.dumps(ROWS.to_dict("list")),
    "wrapped.json": json.dumps({"version": 1, "data": ROWS.to_dict("records")}),
    "scalars.csv": with_lists(lambda items: list(map(np.str_, items))).to_csv(),
    "tuples.csv": with_lists(tuple).to_csv(),
    "exploded.csv": WORD_ROWS.to_csv(index=False),
    "index.csv": WORD_ROWS.drop(columns="id").to_csv(),
    "documents.csv": NUMBERED.assign(doc_id=NUMBERED.sentence_id, sentence_id=1).to_csv(
        index=False
    ),
    "words.jsonl": NUMBERED.to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(files, name):
    assert sentences(files.put(SAVED[name], name)) == list(zip(WORDS, TAGS, strict=True))


@pytest.mark.parametrize("frame", [ROWS, with_lists(np.array), WORD_ROWS, NUMBERED])
def test_a_dataframe_is_a_corpus(frame):
    assert sentences(frame) == list(zip(WORDS, TAGS, strict=True))


def test_a_sentence_beside_one_of_its_words_is_a_text(files):
    content = lines({"sentence": "O banco fechou em 2020", "word": "banco", "label": "firma"})
    assert [each.text for each in files.read(content, "a.jsonl")] == ["O banco fechou em 2020"]


@pytest.mark.parametrize(
    "record",
    [
        {"text": TEXT, "spans": objects(POINTS)},
        {"text": TEXT, "annotations": {"entities": objects(POINTS)}},
        {"text": TEXT, "spans": {"sc": objects(POINTS)}},
        {"text": TEXT, "label": [list(map(str, each)) for each in POINTS]},
        {"text": TEXT, "label": json.dumps(POINTS)},
        {"text": TEXT, "nomes": regions(POINTS), "annotation_id": 1},
        {"data": {"text": TEXT}, "annotations": [annotation(POINTS)], "predictions": []},
    ],
)
def test_spans_outlive_being_printed_in_a_cell(tmp_path, record):
    dataset = datasets.Dataset.from_list([record])
    dataset.to_csv(tmp_path / "arrays.csv")
    pd.DataFrame([record]).to_csv(tmp_path / "lists.csv")
    for corpus in (tmp_path / "arrays.csv", tmp_path / "lists.csv", dataset.to_pandas()):
        assert found(read_corpus(corpus, ReadOptions())) == NAMES


@pytest.mark.parametrize("format", ["csv", "parquet", "doccano", "columns"])
@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.csv", NUMBERED.to_csv(), [("Ana d'Ávila", "PER"), ("Rui", "PER")]),
        ("a.jsonl", lines({"text": TEXT, "label": POINTS, "meta": {}}), NAMES),
        (
            "a.csv",
            pd.DataFrame(
                {"annotation_id": [1, 2], "text": [TEXT, "Oi."], "nomes": [regions(POINTS), None]}
            ).to_csv(),
            NAMES,
        ),
    ],
)
def test_converting_keeps_the_entities(files, name, content, expected, format):
    path = files.put(content, name)
    output = files.folder / f"converted.{format}"
    main(["convert", str(path), str(output), "--to", format])
    labels = [label for _, each in sentences(output) for label in each if label[0] == "B"]
    assert labels == [f"B-{category}" for _, category in expected]
    files.round_trip(read_documents(path), "parquet")  # With the tool's own field, as `tag` has it.


def test_offsets_in_words_are_refused(files):
    record = {"text": "Rui foi a Faro", "tokens": ["Rui", "foi", "a", "Faro"]}
    assert found(read(files.put(lines(record | {"entities": [[0, 3, "PER"]]})))[0])
    with pytest.raises(DataError, match=r":1: .* seem to count words"):
        read(files.put(lines(record | {"entities": [[0, 1, "PER"], [3, 4, "LOC"]]})))


def test_label_studio_rows_give_a_document_for_each_task(files):
    row = {"id": 1, "text": TEXT}
    rows = [
        row | {"annotation_id": 1, "label": regions(POINTS), "updated_at": "2024-02-01"},
        row | {"annotation_id": 2, "label": regions(POINTS[:1]), "updated_at": "2024-01-01"},
        {"id": 2, "text": "Oi.", "annotation_id": 3},
    ]
    for path in (files.put(json.dumps(rows)), files.put(pd.DataFrame(rows).to_csv(), "a.csv")):
        documents, notes = read(path)
        assert (len(documents), found(documents)) == (2, NAMES)
        assert "several annotations" in notes


def test_label_studio_rows_keep_every_set_of_labels(files):
    people, places = regions(POINTS)
    row = {"text": TEXT, "annotation_id": 1, "people": [people], "places": [places]}
    assert found(read(files.put(json.dumps([row])))[0]) == NAMES


def test_label_studio_spans_in_another_field_than_text(files):
    task = {"data": {"text": "Um título", "corpo": TEXT}, "annotations": [annotation(POINTS)]}
    path = files.put(json.dumps([task]))
    with pytest.raises(DataError, match=r"'corpo'.*--text-field"):
        read(path)
    assert found(read(path, text_field="corpo")[0]) == NAMES


def test_label_studio_conll_has_spaces_in_categories(files):
    content = "-DOCSTART- -X- O\nAna -X- _ B-Nome Todo\nSá -X- _ I-Nome Todo\nri -X- _ O\n"
    assert sentences(files.put(content, "a.conll"))[0][1] == ["B-Nome Todo", "I-Nome Todo", "O"]


def test_prodigy_spans_that_were_rejected(files):
    kept, rejected = objects(POINTS)
    record = {"text": TEXT, "answer": "accept", "spans": [kept, rejected | {"answer": "reject"}]}
    assert found(read(files.put(lines(record)))[0]) == NAMES[:1]


def test_spacy_iob_is_not_taken_for_columns(files):
    path = files.put("Ana|B-PER ri|O\nRui|B-PER sai|O\n", "a.iob")
    with pytest.raises(DataError, match="--delimiter"):
        read(path)
    (document,), _ = read(path, format="word_tag", delimiter="|")
    assert document.columns["label"] == ["B-PER", "O", "B-PER", "O"]


def test_rival_annotators_and_mixed_splits_are_noted(files):
    files.put(lines({"text": TEXT, "label": POINTS}), "both/train.jsonl")
    _, notes = read(files.put(lines({"text": TEXT, "label": []}), "both/test.jsonl").parent)
    assert "another annotator: 1" in notes
    assert "training and test splits" in notes


def test_an_inception_project_gives_each_document_once(files):
    for name, word, label in [
        ("curation/a.txt/CURATION_USER", "Ana", "PER"),
        ("annotation/a.txt/admin", "Ana", "LOC"),
        ("annotation/b.txt/admin", "Rui", "PER"),
        ("annotation/b.txt/INITIAL_CAS", "Rui", "_"),
        ("annotation/c.txt/INITIAL_CAS", "Eva", "_"),
    ]:
        files.put(TSV.format(word, label), f"project/{name}.tsv")
    files.put("Ana ri", "project/source/a.txt")
    documents, notes = read(files.put("{}", "project/exportedproject.json").parent)
    assert (len(documents), found(documents)) == (2, [("Ana", "PER"), ("Rui", "PER")])
    assert "nobody has annotated them: 1" in notes
    unread = files.folder / "project/annotation/a.txt/admin.tsv"
    with sparing_inputs(unread), pytest.raises(DataError, match="both read and written"):
        read(files.folder / "project")


def test_webanno_files_that_were_joined(files):
    path = files.put(TSV.format("Ana", "PER") + TSV.format("Rui", "PER"), "a.tsv")
    assert [each.text for each in read(path)[0]] == ["Ana ri", "Rui ri"]


def test_brat_counts_a_byte_order_mark(files):
    text = files.put("\ufeffAna ri", "marked/a.txt")
    for offsets in ("1 4", "0 3"):
        path = files.put(f"T1\tPER {offsets}\tAna\n", "marked/a.ann")
        assert found(read(path)[0]) == [("Ana", "PER")]
    write_documents([Document("Ana ri", spans={"entities": [Span(0, 3, "PER", "Ana")]})], path)
    assert (path.read_text(), text.read_text("utf-8")) == ("T1\tPER 1 4\tAna\n", "\ufeffAna ri")


def test_conllu_keeps_sentences_that_touch(files):
    text = "Chegou!Gostei.Volto já."
    assert [each.text for each in files.round_trip([Tokenizer()(text)], "conllu")] == [text]


def test_conllu_of_sentences_that_were_tagged_one_by_one(files):
    sentence = "1\tOi!\t_\tINTJ\t_\t_\t_\t_\t_\tSpaceAfter=No\n\n"
    assert files.read(sentence * 2, "a.conllu")[0].text == "Oi! Oi!"
