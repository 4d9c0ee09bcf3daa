import math
from collections import Counter
from itertools import product

import pytest
import torch

from etiqueta.models.markov import blocks
from etiqueta.models.markov import model as markov_model
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.storage import read_state, write_state
from tests.markov_toys import UNPRUNED, counted, frame_of, toy_corpus, words_of

CORPUS = toy_corpus()
SIDES = {"previous_label": 0.8, "next_label": 0.6}
KINDS = {
    "bigram": {"order": 1},
    "trigram": {"smoothing": "em", **SIDES},
    "paired": {"paired": True},
    "mixture": {"mixture": 0.4, "smoothing": "em", "weights": [0, 0.5, 0.5]},
    "several": {"observe": {"word": 1, "word_-1 case_1": 0.5}, **SIDES},
    "vlmc": {"family": "vlmc", "cut": 2, "smoothing": "witten-bell", **SIDES},
}


@pytest.fixture(scope="module", params=KINDS)
def model(request):
    return counted(CORPUS, **KINDS[request.param], **UNPRUNED)


def all_scores(model, frame):
    return {
        path: sum(part.score for part in model.contributions(frame, torch.tensor(path)))
        for path in product(range(len(model.labels)), repeat=frame.size)
    }


def test_inference_agrees_with_enumerating_every_path(model):
    frame = frame_of(["U", "new", "w", "x"])
    scores = all_scores(model, frame)
    mask = torch.ones(4, 3, dtype=torch.bool)
    mask[1, :2] = mask[3, 0] = False
    for allowed in (None, mask):
        paths = {p: s for p, s in scores.items() if allowed is None or allowed[range(4), p].all()}
        ranked = sorted(paths.values(), reverse=True)
        assert paths[tuple(model.decode(frame, allowed).tolist())] == pytest.approx(ranked[0])
        assert model.k_best(frame, 5, allowed)[1][:, 0].tolist() == pytest.approx(ranked[:5])
        whole = sum(map(math.exp, ranked))
        assert float(model.log_partition(frame, allowed)) == pytest.approx(math.log(whole))
        marginals = torch.zeros(4, 3)
        for path, score in paths.items():
            marginals[range(4), path] += math.exp(score) / whole
        torch.testing.assert_close(model.marginals(frame, allowed), marginals)
    window = model.window_probability(frame, torch.tensor([1]), torch.tensor([3]), mask[1:])
    assert float(window) == pytest.approx(whole / sum(map(math.exp, scores.values())), rel=1e-4)


def test_an_explanation_adds_up(model):
    explanation = model.explain(frame_of(["u", "v", "new", "w", "x"]), 2)
    assert explanation.runner_up not in (None, explanation.label)
    assert sum(part.chosen for part in explanation.parts) == pytest.approx(explanation.score)
    assert sum(part.rival for part in explanation.parts) == pytest.approx(
        explanation.runner_up_score
    )


def test_results_do_not_depend_on_the_batch(model, monkeypatch):
    sentences = [[], *words_of(toy_corpus(1, 12)), [], ["new"], []]
    alone = [frame_of(sentence) for sentence in sentences]
    paths = torch.cat([model.decode(frame) for frame in alone])
    totals = torch.cat([model.log_partition(frame) for frame in alone])
    best = torch.cat([model.k_best(frame, 2)[1] for frame in alone], 1)
    for budget in (2**18, 40):
        monkeypatch.setattr(blocks, "block_rows", lambda *_, budget=budget: budget)
        monkeypatch.setattr(markov_model, "_WORD_SCORES", budget)
        together = frame_of(*sentences)
        assert torch.equal(model.decode(together), paths)
        torch.testing.assert_close(model.log_partition(together), totals)
        torch.testing.assert_close(model.k_best(together, 2)[1], best)
    assert totals[0] == 0


def test_a_saved_model_is_the_same_model(model, tmp_path):
    write_state(model.state(), tmp_path / "model")
    loaded = type(model).from_state(read_state(tmp_path / "model"))
    frame = frame_of(*words_of(toy_corpus(2, 10)), ["New", "word"])
    assert torch.equal(loaded.marginals(frame), model.marginals(frame))
    assert loaded.summary() == model.summary()


def test_tables_hold_distributions(model):
    tables = model.tables()
    leaving = tables["transitions"].tensor.sum(1) + tables["end"].tensor
    torch.testing.assert_close(leaving, torch.ones(3))
    assert float(tables["start"].tensor.sum()) == pytest.approx(1)
    torch.testing.assert_close(tables["emissions"].tensor.sum(0), torch.ones(3), atol=0.05, rtol=0)
    contexts = tables["contexts"].axes["context"]
    assert len(set(contexts)) == len(contexts) == model.summary()["contexts"]


@pytest.mark.parametrize("mixture", [None, 0.4])
def test_a_trigram_model_scores_as_the_textbook_formula(mixture):
    weights = [0.1, 0.3, 0.6]
    model = counted(
        CORPUS, smoothing="fixed", weights=weights, lexical_smoothing=0, mixture=mixture
    )
    grams, pairs = Counter(), Counter(pair for sentence in CORPUS for pair in sentence)
    for sentence in CORPUS:
        labels = ["#", *(label for _, label in sentence), "#"]
        for at in range(1, len(labels)):
            for start in range(max(at - 2, 0), at + 1):
                grams["".join(labels[start:at]), labels[at]] += 1

    def moved(context, label):
        parts = [context[len(context) - n :] for n in range(len(context) + 1)]
        shares = [grams[part, label] / sum(grams[part, x] for x in "ABC#") for part in parts]
        return sum(w * share for w, share in zip(weights, shares, strict=False)) / sum(
            weights[: len(parts)]
        )

    sentence = next(each for each in CORPUS if len(each) == 6)
    expected, history = 0.0, "#"
    for word, label in [*sentence, (None, "#")]:
        move = moved(history[-2:], label) / (1 - moved("#", "#") * (history == "#"))
        emitted = pairs[word, label] / grams["", label] if word else 1
        expected += math.log(move * emitted if mixture is None else 0.4 * emitted + 0.6 * move)
        history += label
    path = torch.tensor(["ABC".index(label) for _, label in sentence])
    parts = model.contributions(frame_of(*words_of([sentence])), path)
    assert sum(part.score for part in parts) == pytest.approx(expected, abs=1e-4)


STEMS = ["cant", "fal", "pul", "jog", "lav", "pint", "grit", "nad", "vot", "sonh", "olh", "rem"]
PORTUGUESE = [
    [("O", "DET"), (stem + "ador", "NOUN"), (stem + "ava", "VERB"), (stem.title() + "ão", "PROPN")]
    for stem in STEMS
] + [[(stem.title() + "ava", "VERB"), ("bem", "ADV"), (stem + "ador", "NOUN")] for stem in STEMS]


def labels_of(model, words, allowed=None):
    return [model.labels[label] for label in model.decode(frame_of(words), allowed).tolist()]


def test_unknown_words_are_guessed_from_suffix_and_capital():
    model = counted(PORTUGUESE, order=1, smoothing="fixed", weights=[1, 0])
    words = ["Saltava", "saltador", "saltava", "Saltador", '"', "Saltava"]
    labels = labels_of(model, words)
    assert labels[:4] + labels[5:] == ["VERB", "NOUN", "VERB", "PROPN", "VERB"]
    assert labels_of(model, ["Bem"]) == ["ADV"]


def test_unknown_words_do_not_take_closed_tags():
    sentence = ["Cantava", "vem", "cantador"]
    assert labels_of(counted(PORTUGUESE), sentence)[1] != "ADV"
    assert labels_of(counted(PORTUGUESE, open_tags=1, rare=None), sentence)[1] == "ADV"
    assert counted(PORTUGUESE).summary()["open labels"] == 3


def test_only_a_share_of_each_word_goes_into_the_suffix_tree():
    corpus = [[("abcd", "A")], *([[(f"{x}xcd", "B")] for x in "pqr"])]
    options = {"open_tags": 0, "suffix_smoothing": 0, "relatives": False}
    assert labels_of(counted(corpus, **options), ["zbcd"]) == ["A"]
    assert labels_of(counted(corpus, suffix_share=0.5, **options), ["zbcd"]) == ["B"]


@pytest.mark.parametrize("family", ["hmm", "vlmc"])
def test_any_label_can_be_imposed_on_any_word(family):
    model = counted(PORTUGUESE, family, lexical_smoothing=0, smoothing="none")
    words = ["O", "cantador", "saltava"]
    for position, label in product(range(3), range(len(model.labels))):
        allowed = torch.ones(3, len(model.labels), dtype=torch.bool)
        allowed[position] = torch.arange(len(model.labels)) == label
        assert labels_of(model, words, allowed)[position] == model.labels[label]
        assert model.log_partition(frame_of(words), allowed).isfinite()
    assert model.explain(frame_of(words), 0).runner_up is not None
    allowed[1] = False
    assert model.log_partition(frame_of(words), allowed).isneginf()
    assert model.k_best(frame_of(words), 2, allowed)[1].isneginf().all()


@pytest.mark.parametrize("family", ["hmm", "vlmc"])
@pytest.mark.parametrize("scheme", ["iob2", "bilou"])
def test_span_paths_are_legal_however_hard_the_pruning(family, scheme):
    corpus = [[("Ana", "B-PER"), ("Silva", "I-PER"), ("viu", "O"), ("Faro", "B-LOC")]] * 20
    model = counted(corpus, family, scheme=scheme, max_candidates=1, lexical_smoothing=0)
    legal, edge = LabelSet(model.labels, scheme).legal(), len(model.labels)
    allowed = torch.ones(3, edge, dtype=torch.bool)
    allowed[1] = torch.arange(edge) == model.labels.index("I-LOC")  # A label with no counts.
    for words in product(["Silva", "viu", "Ana"], repeat=3):
        for mask in (None, allowed):
            path = [edge, *model.decode(frame_of(words), mask).tolist(), edge]
            assert legal[path[:-1], path[1:]].all()
            assert mask is None or model.labels[path[2]] == "I-LOC"


@pytest.mark.parametrize("family", ["hmm", "vlmc"])
def test_a_corpus_of_one_word_and_one_label(family):
    model = counted([[("a", "X")]], family, smoothing="em", **SIDES)
    frame = frame_of(["a", "", "B"], [])
    assert model.decode(frame).tolist() == [0, 0, 0]
    assert model.marginals(frame).tolist() == [[1], [1], [1]]
    assert model.explain(frame_of(["a"]), 0).runner_up is None
    assert model.decode(frame_of()).tolist() == []


@pytest.mark.parametrize("family", ["hmm", "vlmc"])
def test_tagging_and_probabilities_agree_although_only_tagging_has_a_beam(family):
    corpus = toy_corpus(4, 300, "ABCDE")
    model = counted(corpus, family, beam=0.1, pruning=0.7, **SIDES)
    frame = frame_of(*words_of(corpus))
    path, exact = model.decode(frame), counted(corpus, family, **UNPRUNED, **SIDES).decode(frame)
    assert 0 < (path != exact).float().mean() < 0.3
    paths, scores = model.k_best(frame, 3)
    assert torch.equal(paths[0], path)
    assert scores.isfinite().all(0).float().mean() > 0.5
    assert torch.equal(model.decode(frame, torch.ones(frame.size, 5, dtype=torch.bool)), path)
    assert (scores.logsumexp(0) <= model.log_partition(frame) + 1e-6).all()


def test_threads_give_the_same_tags(monkeypatch):
    model, frame = counted(CORPUS, **SIDES), frame_of(*words_of(CORPUS))
    expected, threads = model.decode(frame), torch.get_num_threads()
    monkeypatch.setattr("etiqueta.ops.cpu.jit._BLOCK_COST", 20_000)
    torch.set_num_threads(2)
    try:
        assert torch.equal(model.decode(frame), expected)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(threads)


def test_a_sentence_too_ambiguous_for_memory_keeps_its_best_candidates(monkeypatch):
    short, long = ["u", "v", "w"], ["u", "v", "w"] * 200
    model, narrow = (
        counted(CORPUS, **UNPRUNED),
        counted(CORPUS, pruning=0, beam=0, max_candidates=2),
    )
    expected = [model.log_partition(frame_of(short)), narrow.log_partition(frame_of(long))]
    monkeypatch.setattr(blocks, "MAX_SENTENCE_ARCS", 5000)
    torch.testing.assert_close(model.log_partition(frame_of(short, long)), torch.cat(expected))
