import pycrfsuite
import pytest
import torch
from pytorch_lightning import Callback

import etiqueta
from etiqueta.formats import read_documents

QUIET = {"enable_progress_bar": False}


@pytest.fixture(scope="module")
def sentences(sample):
    documents = read_documents(sample[0])
    return [[(w.form, w.pos) for w in each.words] for doc in documents for each in doc.sentences]


def train(corpus, dev=None, seed=0, trainer=QUIET, **model):
    return etiqueta.train(
        "pos-crf", corpus, dev, device="cpu", seed=seed, trainer=trainer, model=model
    )


def test_reaches_the_same_optimum_as_crfsuite(sentences, tmp_path):
    # Only the features are penalised in ours, so the peer is compared by its probabilities.
    sentences = [
        [(word, tag if tag in ("NOUN", "DET") else "X") for word, tag in s] for s in sentences[:40]
    ]
    options = {"dropout": 0, "margin": 0, "prune": 0, "temperature": 1, "l2": 1, "epochs": 25}
    tagger = train(sentences, templates=["word_0"], **options)
    peer = pycrfsuite.Trainer("lbfgs", {"c2": 1, "feature.possible_states": True}, verbose=False)
    peer.set("feature.possible_transitions", True)
    for sentence in sentences:
        words, labels = zip(*sentence, strict=True)
        edges = [
            {"start": 30.0 * (n == 0), "end": 30.0 * (n == len(words) - 1)}
            for n in range(len(words))
        ]
        peer.append(
            [{word: 1.0, "bias": 30.0, **edge} for word, edge in zip(words, edges, strict=True)],
            labels,
        )
    peer.train(str(tmp_path / "peer"))
    opened = pycrfsuite.Tagger()
    opened.open(str(tmp_path / "peer"))
    theirs, ours = opened.info().state_features, tagger.tables()["features"].to_pandas()
    pairs = [
        (weight, ours[label][f"word_0={word}"])
        for (word, label), weight in theirs.items()
        if f"word_0={word}" in ours.index
    ]
    assert len(pairs) > 400
    assert torch.corrcoef(torch.tensor(pairs).T)[0, 1] > 0.97
    assert torch.tensor(pairs).diff().abs().mean() < 0.05


def test_a_seed_makes_a_run_repeatable(sentences):
    first, again, other = (
        train(sentences, seed=seed, epochs=2).model.weights for seed in (1, 1, 2)
    )
    assert torch.equal(first, again)
    assert not torch.equal(first, other)


def test_penalties_and_pruning_shrink_the_model(sentences):
    def weights(**options):
        return train(
            sentences, epochs=2, **{"l1": 0, "l2": 0, "prune": 0, "temperature": 1, **options}
        ).model.weights

    free = weights()
    assert weights(l2=3).norm() < free.norm() / 2
    assert weights(l1=0.5).count_nonzero() < free.count_nonzero() / 3
    pruned = weights(prune=0.2)
    assert pruned[pruned != 0].abs().min() >= 0.199


def test_stops_early_and_keeps_the_best_epoch(sentences):
    class Scores(Callback):
        def __init__(self):
            self.seen = []

        def on_validation_end(self, trainer, module):
            self.seen.append(
                {name: float(value) for name, value in trainer.callback_metrics.items()}
            )

    scores, dev = Scores(), [*sentences[60:], [("olá", "NEVER-SEEN")]]
    tagger = train(
        sentences[:60], dev, trainer={**QUIET, "callbacks": [scores]}, epochs=50, prune=0
    )
    assert len(scores.seen) < 50
    best = max(reversed(scores.seen), key=lambda epoch: epoch["dev_score"])
    report = tagger.evaluate(dev)
    assert (report.accuracy, report.known_accuracy, report.unknown_accuracy) == pytest.approx(
        (best["dev_accuracy"], best["dev_known"], best["dev_unknown"])
    )


def test_learns_from_partly_labelled_sentences(sentences):
    partial = [
        [(word, tag if (row + column) % 2 else None) for column, (word, tag) in enumerate(sentence)]
        for row, sentence in enumerate(sentences)
    ]
    tagger = train(partial)
    assert set(tagger.labels) <= {tag for sentence in sentences for _, tag in sentence}
    assert tagger.evaluate(sentences).accuracy > 0.85


def test_partly_labelled_spans_that_cannot_be_legal_are_refused():
    corpus = [[("a", "O"), ("b", "I-X"), ("c", None)], [("a", "B-X"), ("b", None)]]
    with pytest.raises(etiqueta.EtiquetaError, match="IOB2"):
        train(corpus)


def test_recall_bias_finds_more_spans():
    corpus = [[("em", "O"), ("Faro", "B-LOC")], [("em", "O"), ("casa", "O")]] * 5
    assert train(corpus).tag(["em", "casa"]) == ["O", "O"]
    assert "O" not in train(corpus, recall_bias=100).tag(["em", "casa"])


def test_temperature_softens_probabilities_and_keeps_the_path(sentences):
    words = ["A", "zebra", "pastava"]
    cold, hot = (
        train(sentences, epochs=1, temperature=heat).k_best(words, 1)[0] for heat in (1, 3)
    )
    assert hot.labels == cold.labels
    assert hot.probability < cold.probability
