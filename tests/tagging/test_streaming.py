"""`pipe` over what people keep their texts in, and a tagger in other processes."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import datasets
import pandas
import pytest
import torch
from datasets.fingerprint import Hasher

from etiqueta import Document
from etiqueta.errors import DataError
from etiqueta.formats.records.mapping import document_record
from etiqueta.tagging import annotation
from etiqueta.tagging.decoding import Decoder
from tests.processes import forked

TEXTS = ["O gato da Maria dorme.", "", "A Petrobras fica no Rio de Janeiro. Chove."]
ROWS = {"nota": TEXTS, "id": [3, 2, 1]}


def annotations(documents):
    return [(each.text, each.columns, each.spans) for each in documents]


def test_records_keep_their_other_fields(pipeline, tmp_path):
    dataset = datasets.Dataset.from_dict(ROWS)
    splits = datasets.DatasetDict(train=dataset.select([0]), test=dataset)
    splits.save_to_disk(tmp_path / "saved")
    dataset.to_parquet(tmp_path / "rows.parquet")
    for texts, split in [
        (dataset, None),
        (dataset.to_iterable_dataset(), None),
        (dataset.to_list(), None),
        (pandas.DataFrame(ROWS), None),
        (tmp_path / "rows.parquet", None),
        ([tmp_path / "*.parquet"], None),
        (splits, "test"),
        (f"hf:{tmp_path / 'saved'}", "test"),
    ]:
        documents = list(pipeline.pipe(texts, text_field="nota", split=split))
        assert annotations(documents) == annotations(pipeline.pipe(TEXTS))
        assert [each.meta for each in documents] == [{"id": number} for number in ROWS["id"]]


def test_a_hub_name_is_streamed(pipeline, monkeypatch):
    def load_dataset(name, subset, streaming):
        if (name, subset, streaming) != ("owner/news", "pt", True):
            raise ConnectionError("no such\ndataset")
        return {"train": datasets.Dataset.from_dict({"text": TEXTS}).to_iterable_dataset()}

    monkeypatch.setattr(datasets, "load_dataset", load_dataset)
    assert [each.text for each in pipeline.pipe("hf:owner/news:pt")] == TEXTS
    with pytest.raises(DataError, match="hf:owner/new: cannot be read: no such dataset"):
        next(pipeline.pipe("hf:owner/new"))


def test_numbered_tags_are_read_by_their_names(trained):
    tags = datasets.Sequence(datasets.ClassLabel(names=["NOUN", "DET"]))
    dataset = datasets.Dataset.from_dict({"tokens": [["O", "gato"]], "upos": [[1, 0]]})
    (document,) = trained("np-tbl").pipe(dataset.cast_column("upos", tags))
    assert document.columns["pos"] == ["DET", "NOUN"]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ("corpus.txt", "give a file as a Path"),
        ({"text": "Olá"}, "one mapping"),
        ([{"text": "Olá"}, {"title": "Olá"}], "record 2: no field"),
        ([["O", "gato"]], "`pipe` takes a list of texts, and `tag`"),
        (None, "got NoneType"),
    ],
)
def test_what_is_not_texts(texts, cause, pipeline):
    with pytest.raises(DataError, match=cause):
        list(pipeline.pipe(texts))


def test_only_a_batch_is_read_ahead(pipeline):
    numbers = count()
    first = list(islice(pipeline.pipe((f"Gato {n}" for n in numbers), batch_words=30), 2))
    assert [each.text for each in first] == ["Gato 0", "Gato 1"]
    assert next(numbers) <= 15


def test_a_long_document_is_decoded_in_pieces(pipeline, monkeypatch):
    text = " ".join(TEXTS * 20)
    whole, sizes = pipeline(text), []

    def watched(graph, frame, *rest):
        sizes.append(frame.size)
        return Decoder(graph, frame, *rest)

    monkeypatch.setattr(annotation, "Decoder", watched)
    monkeypatch.setattr(annotation, "CONTEXT_WORDS", 40)
    _, in_pieces, _ = pipeline.pipe(["Olá.", Document(text), "Adeus."])
    assert whole.entities
    assert in_pieces == whole
    assert max(sizes) < 60 < len(whole.starts)


def test_a_tagger_pickles_and_hashes_alike_after_use(pipeline, trained):
    copy = pickle.loads(pickle.dumps(pipeline))
    fingerprint = Hasher.hash(copy)
    assert annotations(copy.pipe(TEXTS)) == annotations(pipeline.pipe(TEXTS))
    assert Hasher.hash(copy) == fingerprint == Hasher.hash(pipeline)
    assert Hasher.hash(trained("pos-hmm")) != fingerprint


def test_datasets_map_forks_after_threads_have_run(pipeline):
    def tag(batch):
        torch.rand(500_000).exp().sum()  # Large enough to ask for threads.
        return {"words": [document_record(each)["words"] for each in pipeline.pipe(batch["nota"])]}

    def job():
        torch.set_num_threads(2)
        expected = tag(ROWS)["words"]
        mapped = datasets.Dataset.from_dict(ROWS).map(tag, batched=True, num_proc=2)
        assert list(mapped["words"]) == expected

    # A new thread has its own OpenMP team, whatever earlier tests ran before this fork.
    assert forked(lambda: ThreadPoolExecutor().submit(job).result()) == 0
