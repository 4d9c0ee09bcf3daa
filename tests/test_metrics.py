import multiprocessing
import random

import pytest
import torch
import torch.distributed as dist
from seqeval import metrics as peer
from torchmetrics import MetricCollection

import etiqueta
from etiqueta.errors import DataError
from tests.processes import forked

LABELS = ["O", "B-PER", "I-PER", "B-LOC", "I-LOC"]


def batches(seed, count=4):
    """Padded rows, with -100 also between the words, as on a word's later pieces."""
    rng = random.Random(seed)
    gold = torch.tensor(
        [[rng.choice([0, 0, 1, 2, 3, 4, -100]) for _ in range(9)] for _ in range(5 * count)]
    )
    guessed = torch.tensor(
        [
            [rng.randrange(5) if g < 0 or rng.random() < 0.3 else g for g in row]
            for row in gold.tolist()
        ]
    )
    return list(zip(guessed.split(5), gold.split(5), strict=True))


def expected(pairs):
    guessed, gold = (torch.cat(side) for side in zip(*pairs, strict=True))
    named = [
        [
            [LABELS[label] for label in row[wanted != -100]]
            for row, wanted in zip(side, gold, strict=True)
        ]
        for side in (gold, guessed)
    ]
    functions = {
        "SpanF1": peer.f1_score,
        "SpanPrecision": peer.precision_score,
        "SpanRecall": peer.recall_score,
        "WordAccuracy": peer.accuracy_score,
    }
    return pytest.approx({name: function(*named) for name, function in functions.items()})


def measured(pairs):
    spans = [
        getattr(etiqueta.metrics, name)(LABELS)
        for name in ("SpanF1", "SpanPrecision", "SpanRecall")
    ]
    collection = MetricCollection([*spans, etiqueta.metrics.WordAccuracy()])
    for guessed, gold in pairs:
        collection.update(guessed, gold)
    return {name: float(value) for name, value in collection.compute().items()}


@pytest.mark.parametrize("seed", range(5))
def test_they_agree_with_seqeval(seed):
    assert measured(batches(seed)) == expected(batches(seed))


def test_scores_and_flat_labels_give_the_same():
    ((guessed, gold),) = batches(0, 1)
    metric = etiqueta.metrics.SpanF1(LABELS)
    flat = metric(guessed.flatten(), gold.flatten(), torch.full((5,), 9))
    assert metric(guessed, gold) == flat == metric(torch.eye(5)[guessed], gold)


def test_processes_with_unequal_shares_add_up(tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")

    def as_rank(rank):
        dist.init_process_group("gloo", (tmp_path / "store").as_uri(), rank=rank, world_size=2)
        assert measured(batches(0)[1:] if rank else batches(0)[:1]) == expected(batches(0))

    def both():
        other = multiprocessing.get_context("fork").Process(target=as_rank, args=(1,))
        other.start()
        as_rank(0)
        other.join()
        assert other.exitcode == 0

    assert forked(both) == 0


@pytest.mark.parametrize(
    ("labels", "guessed", "message"),
    [
        (None, [[0, 1]], "needs the labels' names"),
        (3, [[0, 1]], "expected the labels' names"),
        ({"O": 0}, [[0, 1]], "expected the labels' names"),
        (LABELS, [0, 1], "shape"),
        (LABELS, [[0, 7]], "0 to 4"),
    ],
)
def test_misuse_gets_a_message(labels, guessed, message):
    with pytest.raises(DataError, match=message):
        etiqueta.metrics.SpanF1(labels)(torch.tensor(guessed), torch.tensor([[0, 1]]))


def test_labels_may_be_a_mapping_from_their_indices():
    metric = etiqueta.metrics.SpanF1({1: "B-PER", 0: "O"})
    assert metric(torch.tensor([[1, 1, 0]]), torch.tensor([[1, 0, 0]])) == pytest.approx(2 / 3)
    with pytest.raises(DataError, match="expected tensors"):
        metric([[1]], [[1]])
