import csv
import io
import json
from unittest.mock import patch

import pytest

from etiqueta import Document, Span
from etiqueta.errors import DataError
from etiqueta.formats import encoding, read_documents
from etiqueta.formats.records.mapping import document_record


def test_jsonl_has_the_documented_shape(files):
    document = Document.from_columns({"word": ["Oi", "Ana"], "pos": ["INTJ", "PROPN"]}, [2])
    document.spans["entities"] = [document.span(1, 2, "PESSOA", 0.5)]
    document.meta = {"id": 7, "entities": {"urls": []}}
    expected = {
        "id": 7,
        "input_entities": {"urls": []},
        "text": "Oi Ana",
        "words": [
            {"form": "Oi", "start": 0, "end": 2, "pos": "INTJ"},
            {"form": "Ana", "start": 3, "end": 6, "pos": "PROPN"},
        ],
        "sentences": [{"start": 0, "end": 6, "text": "Oi Ana"}],
        "entities": [{"start": 3, "end": 6, "label": "PESSOA", "text": "Ana", "confidence": 0.5}],
        "noun_phrases": [],
    }
    assert json.loads(files.write([document], "jsonl")) == expected == document_record(document)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", '{"id": "1", "text": "Oi, Ana"}\n\n'),
        ("a.json", '[\n {\n  "id": "1",\n  "text": "Oi, Ana"\n }\n]'),
        ("a.csv", 'id,text\n1,"Oi, Ana"\n'),
        ("a.csv", "Relatório;;\n;;\nid; Texto;\n1;Oi, Ana;\n;;\n"),
        ("a.csv", "sep=;\r\nid;text\r\n1;Oi, Ana"),
        ("a.tsv", "id\ttext\n1\tOi, Ana\n"),
    ],
)
def test_records_carry_their_other_fields(files, name, content):
    assert files.read(content, name) == [Document("Oi, Ana", meta={"id": "1"})]


def test_under_a_lone_heading_commas_are_text(files):
    assert [d.text for d in files.read('text\nOi, Ana\n"Sim, é"\n', "a.csv")] == [
        "Oi, Ana",
        "Sim, é",
    ]


def test_labelled_rows(files):
    (tokens,) = files.read(
        '{"tokens": ["Oi", "Ana"], "ner_tags": ["O", "B-PER"], "id": 1}', labelled=True
    )
    assert (tokens.columns, tokens.meta) == (
        {"word": ["Oi", "Ana"], "label": ["O", "B-PER"]},
        {"id": 1},
    )
    (spans,) = files.read('{"text": "Oi Ana", "label": [[3, 6, "PER"]]}', labelled=True)
    assert spans.entities == [Span(3, 6, "PER", "Ana")]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('{"text": "a"', "not valid JSON"),
        ("[" * 100_000, "more than 100 deep"),
        ("3", "expected a record"),
        ('{"corpo": "a"}', "--text-field"),
        ('{"text": 3}', "must be text"),
        ('{"text": "\\ud83d"}', "surrogate"),
        ('{"tokens": ["a"], "tags": []}', "1 items but"),
        ('{"doc_text": "ab", "entities": [[0, 3, "X"]]}', "within the text"),
        (
            '{"doc_text": "ab", "entities": [{"start": 0, "end": 1, "label": "X", "text": "b"}]}',
            "point at",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_record_is_reported_and_skipped(files, row, message):
    errors = []
    documents = files.read(f'{{"text": "a"}}\n{row}\n{{"text": "b"}}', on_error=errors.append)
    assert [document.text for document in documents] == ["a", "b"]
    assert [(error.line, message in error.cause) for error in errors] == [(2, True)]


def test_csv_mistakes(files):
    with pytest.raises(DataError, match=":3: expected 2 cells"):
        files.read("id,text\n1,a\n2,b,c\n", "a.csv")
    with pytest.raises(DataError, match=":2: a quoted cell"):
        files.read('id,text\n1,"a\n2,b\n', "a.csv")
    with pytest.raises(DataError, match="did you mean 'corpo'"):
        files.read("id,corpo\n1,a\n", "a.csv", text_field="corpos")


def test_an_array_is_read_across_blocks(files):
    content = json.dumps([{"text": "ação " * n, "n": 10**n} for n in range(9)], indent=1)
    with patch.object(encoding, "BLOCK_BYTES", 7):
        assert [d.meta["n"] for d in files.read(content, "a.json")] == [10**n for n in range(9)]
    with pytest.raises(DataError, match="never closed"):
        files.read(content[:-1], "a.json")


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "'=1"])
def test_csv_cells_are_never_formulas(files, text):
    documents = [Document(text, meta={"=x": text})]
    header, row = csv.reader(io.StringIO(files.write(documents, "csv")))
    assert (header[0], row[:2]) == ("'=x", [f"'{text}"] * 2)
    assert files.round_trip(documents, "csv") == documents


def test_parquet_labels_take_the_names_that_datasets_stored(tmp_path):
    import pyarrow as pa
    import pyarrow.parquet as pq

    features = {"ner_tags": {"feature": {"_type": "ClassLabel", "names": ["O", "B-PER"]}}}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    pq.write_table(
        pa.table({"tokens": [["Oi", "Ana"]], "ner_tags": [[0, 1]]}, metadata=metadata),
        tmp_path / "rows",
    )
    assert next(read_documents(tmp_path / "rows")).columns["label"] == ["O", "B-PER"]


def test_spaces_around_a_category_are_not_part_of_it(files):
    (document,) = files.read('{"text": "Ana", "entities": [[0, 3, " PER "]]}', labelled=True)
    assert [span.label for span in document.entities] == ["PER"]
