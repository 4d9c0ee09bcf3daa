"""Rows of tokens and tags, from files, lists, `datasets` and pandas."""

import json

import datasets
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from etiqueta import Document
from etiqueta.corpus import Labelling, iter_corpus, read_corpus
from etiqueta.corpus.labelling import label_documents
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents, write_documents
from etiqueta.formats.output import streams
from etiqueta.formats.source import PIECE_WORDS
from etiqueta.tagging.batching import as_documents
from etiqueta.text.tokenizer import Tokenizer

ROWS = [
    {
        "tokens": ["Ana", "d'Ávila"],
        "pos_tags": ["PROPN", "PROPN"],
        "chunk_tags": ["B-NP", "I-NP"],
        "ner_tags": ["B-PER", None],
        "tags": ["gente", "nomes"],
        "vector": [0.5, 0.25],
    },
    {
        "tokens": ["O", "gato", "dorme"],
        "pos_tags": ["DET", "NOUN", "VERB"],
        "chunk_tags": ["B-NP", "I-NP", "O"],
        "ner_tags": ["O", "O", "O"],
        "tags": ["bichos"],
        "vector": [0.5, 0.25],
    },
]
EXPECTED = {
    "pos": ["PROPN", "PROPN", "DET", "NOUN", "VERB"],
    "noun_phrases": ["B-NP", "I-NP", "B-NP", "I-NP", "O"],
    "entities": ["B-PER", "", "O", "O", "O"],
}


def labels(corpus, task, options=None, **labelling):
    documents = read_corpus(corpus, options or ReadOptions())
    labelled = label_documents(documents, task, Labelling(**labelling), Tokenizer())
    return [label for each in labelled for label in each.columns["label"]]


def numbered():
    rows = [{**row, "ner_tags": codes} for row, codes in zip(ROWS, ([1, -1], [0] * 3), strict=True)]
    names = datasets.List(datasets.ClassLabel(names=["O", "B-PER"]))
    return datasets.Dataset.from_list(rows).cast_column("ner_tags", names)


def test_every_holder_of_the_same_rows_gives_the_same_corpus(tmp_path):
    dataset, plain = numbered(), datasets.Dataset.from_list(ROWS)
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, ROWS)))
    dataset.to_parquet(tmp_path / "numbers.parquet")
    plain.to_parquet(tmp_path / "nulls.parquet")
    plain.to_csv(tmp_path / "numpy.csv")
    pd.DataFrame(ROWS).to_csv(tmp_path / "pandas.csv")
    pd.DataFrame(ROWS).to_csv(tmp_path / "pandas.tsv", sep="\t", index=False)
    files = list(tmp_path.iterdir())
    dataset.save_to_disk(tmp_path / "saved")
    expected = read_corpus(ROWS, ReadOptions())
    assert expected[0].columns == {"word": ["Ana", "d'Ávila", "O", "gato", "dorme"], **EXPECTED}
    for corpus in (
        *files,
        tmp_path / "saved",
        f"hf:{tmp_path / 'saved'}",
        dataset,
        dataset.with_format("numpy"),
        dataset.with_format("pandas"),
        dataset.to_iterable_dataset(),
        [{key: np.array(value) for key, value in row.items()} for row in ROWS],
    ):
        assert read_corpus(corpus, ReadOptions()) == expected, corpus
        assert {task: labels(corpus, task) for task in EXPECTED} == EXPECTED
    assert labels(tmp_path / "a.jsonl", "pos", label="chunk_tags") == EXPECTED["noun_phrases"]


def test_a_column_named_for_one_task_is_not_learned_by_another(files):
    rows = [{"tokens": ["Ana"], "ner_tags": ["B-PER"]}]
    for corpus in (rows, files.put("word\tner\nAna\tB-PER\n", "a.tsv")):
        with pytest.raises(DataError, match=r"no labels for pos.*data\.label"):
            labels(corpus, "pos")
        assert labels(corpus, "pos", label="ner") == labels(corpus, "names") == ["B-PER"]
    headed = files.put("token\tpos\tchunk\tner\nAna\tN\tB-NP\tB-PER\n", "a.tsv")
    assert [labels(headed, task) for task in EXPECTED] == [["N"], ["B-NP"], ["B-PER"]]


def test_a_saved_dataset_gives_the_split_that_is_wanted(tmp_path):
    whole = numbered()
    parts = {"train": whole, "validation": whole.select([0]), "test": whole.select([1])}
    datasets.DatasetDict(parts).save_to_disk(tmp_path)

    def lengths(corpus, split=None):
        return next(iter_corpus(corpus, ReadOptions(), split=split)).lengths

    assert [lengths(tmp_path, split) for split in ("train", "dev", "test")] == [[2, 3], [2], [3]]
    assert lengths(f"hf:{tmp_path}::test", "train") == lengths(tmp_path / "test") == [3]
    with pytest.raises(DataError, match="choose a split"):
        lengths(tmp_path)


def test_a_corpus_is_streamed_in_bounded_documents():
    def endless(item):
        while True:
            yield item

    for item in ([("a", "X")] * 100, {"tokens": ["a"] * 100, "tags": ["X"] * 100}):
        assert len(next(iter_corpus(endless(item), ReadOptions())).starts) == PIECE_WORDS


def test_numbers_are_named_or_refused():
    rows = [{"tokens": ["Ana", "ri", "."], "pos_tags": [0, 1, 2], "ner_tags": [1, 0, -100]}]
    with pytest.raises(DataError, match=r"'ner_tags' are numbers.*ner_tags=O,B-PER"):
        labels(rows, "entities")
    named = ReadOptions(label_names="ner_tags=O,B-PER")
    assert labels(rows, "entities", named) == ["B-PER", "O", ""]
    assert labels(rows, "entities", rename={"0": "O", "1": "B-PER"}) == ["B-PER", "O", ""]
    assert labels(rows, "pos") == ["0", "1", "2"]
    with pytest.raises(DataError, match="say which"):
        labels(rows, "entities", ReadOptions(label_names="O,B-PER"))
    with pytest.raises(DataError, match="has the label 1, and only 1 names"):
        labels(rows, "entities", ReadOptions(label_names="ner_tags=O"))


def test_a_scalar_class_label_keeps_its_name(tmp_path):
    dataset = datasets.Dataset.from_dict({"text": ["a", "b"], "label": [1, -1]})
    dataset = dataset.cast_column("label", datasets.ClassLabel(names=["mau", "bom"]))
    dataset.to_parquet(tmp_path / "a.parquet")
    for documents in (read_documents(tmp_path / "a.parquet"), as_documents(dataset)):
        assert [each.meta for each in documents] == [{"label": "bom"}, {"label": None}]


def test_texts_come_from_a_column_or_a_frame_with_gaps():
    texts = ["Oi", None, "Ana"]
    for holder in (
        datasets.Dataset.from_dict({"text": texts})["text"],
        pd.DataFrame({"text": texts}),
        pd.DataFrame({"text": texts}).convert_dtypes(),
        pd.Series(texts),
    ):
        assert [each.text for each in as_documents(holder)] == ["Oi", "", "Ana"]
    frame = pd.DataFrame({"tokens": [np.array(["do", "Rio"]), None]})
    assert [each.columns["word"] for each in as_documents(frame)] == [["do", "Rio"], []]


@pytest.mark.parametrize("group", [1, 10_000])
def test_parquet_output_widens_or_refuses(tmp_path, monkeypatch, group):
    monkeypatch.setattr(streams, "_GROUP_CHARACTERS", group)

    def written(*metas):
        write_documents([Document("a", meta=meta) for meta in metas], tmp_path / "a.parquet")
        rows = pq.read_table(tmp_path / "a.parquet").to_pylist()
        return [{key: row[key] for key in metas[-1]} for row in rows]

    assert written(
        {"n": 4, "s": {"a": 1}, "l": [], "z": None},
        {"n": 4.5, "s": {"a": 0.5, "b": "x"}, "l": [1], "z": 3, "new": True},
    ) == [
        {"n": 4, "s": {"a": 1, "b": None}, "l": [], "z": None, "new": None},
        {"n": 4.5, "s": {"a": 0.5, "b": "x"}, "l": [1], "z": 3, "new": True},
    ]
    for first, second in ((1, "a"), (2**60 + 1, 0.5), (0.5, True)):
        with pytest.raises(DataError, match="write jsonl"):
            written({"n": first}, {"n": second})


def test_a_null_list_is_an_unlabelled_sentence_and_topics_are_not_labels():
    rows = [{"tokens": ["a"], "ner_tags": None}, {"tokens": ["b"], "ner_tags": ["B-X"]}]
    assert labels(rows, "entities") == ["", "B-X"]
    assert labels([{"tokens": ["a"], "labels": ["x", "y"], "mine": ["N"]}], "pos") == ["N"]


def test_the_callers_rows_are_not_changed():
    rows = [{"Tokens": ["pt:Ana"], "NER_tags": ["B_PER"]}]
    assert labels(rows, "entities") == ["B-PER"]
    assert rows == [{"Tokens": ["pt:Ana"], "NER_tags": ["B_PER"]}]
