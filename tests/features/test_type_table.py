import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from etiqueta.features import type_table
from etiqueta.features.frame import Frame
from etiqueta.features.type_table import TypeTable, word_numbers
from etiqueta.sources.mapping import MappedColumn, MappingOptions


class Lengths:
    def __init__(self, column):
        self.column, self.asked = column, []

    def describe(self, frame):
        self.asked += frame["word"].values
        return np.array([list(map(len, frame[self.column].values))])

    def __call__(self, table, words, sources=(), **given):
        frame = Frame.from_sentences({"word": [words], **given}).with_sources(dict(sources))
        return word_numbers(table.attach(frame), self.describe, [self.column])[0].tolist()


def test_a_type_is_described_once_for_all_batches():
    table, whole, suffix = TypeTable(), Lengths("lower"), Lengths("suffix2")
    assert whole(table, ["o", "gato", "o"]) == [1, 4, 1]
    with torch.inference_mode():
        assert suffix(table, ["rio", "o"]) == [2, 1]
    assert whole(table, ["rio", "dorme", "“", '"']) == [3, 5, 1, 1]
    assert whole.asked == suffix.asked == ["o", "gato", "rio", "dorme", '"', '"']


@pytest.mark.parametrize("longest", [12, 5000])
def test_the_table_stays_within_its_bound_under_several_threads(longest, monkeypatch):
    monkeypatch.setattr(type_table, "MAX_BYTES", 3000)
    table, readers = TypeTable(), [Lengths("word"), Lengths("lower")]

    def work(seed):
        draw = random.Random(seed)
        words = [str(seed) + "a" * draw.randint(7, longest) for _ in range(5)]
        assert draw.choice(readers)(table, words) == list(map(len, words))
        with table._lock:
            assert table.nbytes <= 3000

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(60)))


def test_given_columns_and_other_sources_are_not_taken_from_the_table():
    table, reader = TypeTable(), Lengths("size")
    small, large = ({"size": MappedColumn(MappingOptions("word", default=x))} for x in ("s", "xl"))
    assert reader(table, ["a", "a"], small) == [1, 1]
    assert reader(table, ["a", "a"], large) == [2, 2]
    assert reader(table, ["a", "a"], large, size=[["one", "three"]]) == [3, 5]


def test_a_failure_leaves_no_type_without_its_numbers():
    table, reader = TypeTable(), Lengths("word")
    reader(table, ["a"])
    reader.asked = None
    with pytest.raises(TypeError):
        reader(table, ["de"])
    reader.asked = []
    assert reader(table, ["de", "a"]) == [2, 1]
