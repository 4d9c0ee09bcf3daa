"""Corpora on disk: however they are cut into rows, blocks and batches, they read back the same."""

import gc
from pathlib import Path

import pytest
import torch

import etiqueta
from etiqueta.training.data import arrow_file, corpora, split
from etiqueta.training.data import batches as plain_batches
from etiqueta.training.modules.crf import batches
from etiqueta.training.modules.markov import contexts
from tests.markov_toys import QUIET, toy_corpus
from tests.training.runs import content

CORPUS = toy_corpus(sentences=400)
CRF = {"model": {"family": "crf", "templates": ["word_0", "word_-1 word_0"], "batch_words": 50}}


def make_everything_small(monkeypatch):
    for module, name, value in [
        (arrow_file, "ROW_WORDS", 97),
        (split, "_WORDS_HELD", 40),
        (split, "BLOCK_WORDS", 211),
        (batches, "BLOCK_WORDS", 211),
        (arrow_file, "_BYTES_BETWEEN_MAPS", 20_000),
        (plain_batches, "COUNTED_WORDS", 150),
        (contexts, "_RUN", 123),
    ]:
        monkeypatch.setattr(module, name, value)


def test_an_epoch_gives_each_sentence_once_with_its_labels(monkeypatch):
    make_everything_small(monkeypatch)
    _, data = etiqueta.prepare(CRF, iter(CORPUS))
    found = {}
    for batch in data.train_dataloader():
        pairs = iter(zip(batch.frame["word"].strings(), batch.gold.strings(), strict=True))
        for number, length in zip(batch.sentences.tolist(), batch.frame.lengths, strict=True):
            assert number not in found
            found[number] = [next(pairs) for _ in range(length)]
        assert batch.frame.size < 50 + 9
    assert found == dict(enumerate(CORPUS))


@pytest.mark.parametrize(
    "recipe",
    [
        {"extends": "pos-vlmc", "model": {"cut": 2}},
        {"extends": "pos-hmm", "data": {"holdout": 0.2, "share": 0.9}},
        {**CRF, "columns": {"seen": {"kind": "ambiguity"}}, "trainer": {"max_steps": 5}},
    ],
    ids=["vlmc", "hmm", "crf"],
)
def test_the_sizes_of_rows_and_blocks_change_no_model(recipe, monkeypatch):
    whole = etiqueta.train(recipe, CORPUS, trainer=QUIET)
    make_everything_small(monkeypatch)
    assert content(etiqueta.train(recipe, CORPUS, trainer=QUIET)) == content(whole)


def test_the_files_go_with_the_data():
    module, data = etiqueta.prepare(CRF, CORPUS)
    path = Path(data.train.gold.file.path)
    assert path.exists()
    del module, data
    gc.collect()
    assert not path.exists()


def test_the_tokenizers_sample_stays_small_and_spread_out(monkeypatch):
    monkeypatch.setattr(corpora, "_SAMPLE_WORDS", 10)
    sample = corpora._Sample()
    for number in range(100):
        sample.add(etiqueta.Document.from_columns({"word": [str(number)]}, [1]))
    assert [each.text for each in sample.documents] == [str(n) for n in range(0, 100, 16)]


def test_a_corpus_that_fills_its_batches_has_them_bucketed_by_length():
    _, data = etiqueta.prepare(CRF, CORPUS * 2)
    spreads = [batch.frame.lengths.float().std(correction=0) for batch in data.train_dataloader()]
    whole = torch.tensor([float(len(sentence)) for sentence in CORPUS]).std()
    assert torch.stack(spreads).median() < whole / 2
