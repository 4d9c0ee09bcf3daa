import math
from itertools import pairwise

import numpy as np
import pytest
import torch
from hmmlearn.hmm import CategoricalHMM

from etiqueta.errors import DataError, ModelError
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.baum_welch import BaumWelch
from tests.markov_toys import UNPRUNED, counted, frame_of, toy_corpus, words_of

WORDS = list("uvwxyz")
CORPUS = toy_corpus(sentences=40)
TEXT = words_of(toy_corpus(3, 30))


def twins():
    """One random model, as ours and as hmmlearn's, whose last state and symbol are the end."""
    rng = np.random.default_rng(0)
    start, moves = rng.dirichlet(np.ones(3)), rng.dirichlet(np.ones(4), 3)
    emitted = rng.dirichlet(np.ones(6), 3)
    ours = HMM.from_probabilities(list("ABC"), WORDS, start, moves[:, :3], emitted.T, moves[:, 3])
    peer = CategoricalHMM(4, n_features=7, init_params="", n_iter=4, tol=0)
    peer.startprob_ = np.append(start, 0)
    peer.transmat_ = np.vstack([moves, [0, 0, 0, 1]])
    peer.emissionprob_ = np.vstack([np.pad(emitted, ((0, 0), (0, 1))), [0] * 6 + [1]])
    return ours, peer


def symbols(*sentences):
    return np.array([[code] for words in sentences for code in [*map(WORDS.index, words), 6]])


def test_likelihood_and_decoding_agree_with_hmmlearn():
    ours, peer = twins()
    for words in TEXT[:10]:
        assert ours.log_likelihood(words) == pytest.approx(peer.score(symbols(words)), abs=1e-4)
        score, path = peer.decode(symbols(words))
        assert ours.viterbi(words) == (
            ["ABC"[x] for x in path[:-1]],
            pytest.approx(score, abs=1e-4),
        )
        chances = peer.predict_proba(symbols(words))[:-1, :3]
        assert ours.posterior_decode(words) == ["ABC"[x] for x in chances.argmax(1)]


def test_alpha_and_beta_follow_rabiners_recurrences():
    ours, peer = twins()
    words = list("uvwxu")
    moves, emitted = peer.transmat_[:3, :3], peer.emissionprob_[:3, symbols(words)[:-1, 0]].T
    alphas, betas = [peer.startprob_[:3] * emitted[0]], [peer.transmat_[:3, 3]]
    for forwards, backwards in zip(emitted[1:], emitted[:0:-1], strict=True):
        alphas.append(alphas[-1] @ moves * forwards)
        betas.insert(0, moves @ (backwards * betas[0]))
    alpha, beta = ours.forward_backward(words)
    np.testing.assert_allclose(alpha.tensor.exp(), alphas, rtol=1e-4)
    np.testing.assert_allclose(beta.tensor.exp(), betas, rtol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_baum_welch_agrees_with_hmmlearn():
    ours, peer = twins()
    history = ours.baum_welch(TEXT, iterations=4, tolerance=0)
    peer.fit(symbols(*TEXT), [len(words) + 1 for words in TEXT])
    assert history == pytest.approx(list(peer.monitor_.history), abs=1e-3)
    tables = ours.tables()
    np.testing.assert_allclose(tables["start"].tensor, peer.startprob_[:3], atol=1e-4)
    np.testing.assert_allclose(tables["transitions"].tensor, peer.transmat_[:3, :3], atol=1e-4)
    np.testing.assert_allclose(tables["emissions"].tensor.T, peer.emissionprob_[:3, :6], atol=1e-4)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("start", ["supervised", "dictionary", "random"])
@pytest.mark.parametrize("anchored", [False, True])
def test_the_likelihood_never_falls(order, start, anchored):
    model = counted(CORPUS, order=order, observe={"word": 1, "case": 0.5} if anchored else "word")
    frame = frame_of(*TEXT, [], ["New", "word"])
    run = BaumWelch(model, [frame], start, anchored=anchored)
    for _ in range(8):
        run.iterate(run.parts(frame))
    assert all(after >= before - 1e-5 for before, after in pairwise(run.log_likelihoods))
    assert run.log_likelihoods[-1] > run.log_likelihoods[0] + 1


@pytest.mark.parametrize("order", [1, 2])
def test_the_reported_likelihood_is_the_models_own(order):
    model = counted(CORPUS, order=order, lexical_smoothing=0, **UNPRUNED)
    for _ in range(2):
        own = sum(map(model.log_likelihood, TEXT))
        assert model.baum_welch(TEXT, iterations=1) == [pytest.approx(own, abs=1e-2)]


def test_a_dictionary_start_keeps_words_to_their_labels():
    corpus = [[("a", "A"), ("b", "B"), ("c", "A")], [("c", "B"), ("a", "A")]]
    frame = frame_of(*words_of(corpus))
    run = BaumWelch(counted(corpus, order=1), [frame], "dictionary")
    run.iterate(run.parts(frame))
    assert run.emitted[0].isfinite().tolist() == [[True, False], [False, True], [True, True]]


def test_a_state_with_no_counts_gives_no_nan():
    model = HMM.from_probabilities(
        ["A", "B"], ["u", "v"], [1, 0], [[0.5, 0], [0.2, 0.3]], [[0.5, 0.5], [0.5, 0.5]], [0.5, 0.5]
    )
    history = model.baum_welch([["u", "u", "v"]], iterations=3, tolerance=0)
    assert history[-1] == pytest.approx(2 * math.log(4 / 27))
    assert all(table.tensor.isfinite().all() for table in model.tables().values())
    assert model.viterbi(["v", "w"])[0] == ["A", "A"]


def test_the_tolerance_stops_baum_welch():
    history = twins()[0].baum_welch(TEXT, iterations=200, tolerance=0.005)
    gains = torch.tensor(history).diff() / sum(map(len, TEXT))
    assert gains[-1] < 0.005 <= gains[:-1].min()


def test_bad_arguments_are_refused():
    model = twins()[0]
    with pytest.raises(DataError, match="list of strings"):
        model.log_likelihood("u v")
    with pytest.raises(DataError, match="1 words and 0 values of 'pos'"):
        model.viterbi(["u"], pos=[])
    with pytest.raises(DataError, match="at least one word"):
        model.baum_welch([[]])
    with pytest.raises(DataError, match="must sum to 1"):
        HMM.from_probabilities(["A"], ["u"], [1], [[0.5]], [[1]], [0.4])
    with pytest.raises(DataError, match=r"shape \(1, 1\)"):
        HMM.from_probabilities(["A"], ["u"], [1], [0.5], [[1]], [0.5])
    with pytest.raises(ModelError, match="mixture"):
        counted(CORPUS, mixture=0.4).baum_welch(TEXT)
