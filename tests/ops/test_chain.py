import itertools

import pytest
import torch
import torchcrf

from etiqueta.ops.chain import Chain, k_best, path_scores, viterbi
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.ragged import Packing, ragged_range

LENGTHS = [3, 0, 1, 5, 2, 0, 4]


def random_problem(seed, lengths, labels=3, spread=1.0, forbidden=0.0):
    random = torch.Generator().manual_seed(seed)

    def scores(*shape):
        values = torch.randn(*shape, generator=random) * spread
        return values.masked_fill(torch.rand(*shape, generator=random) < forbidden, -torch.inf)

    chain = Chain(scores(labels, labels), scores(labels), scores(labels))
    return scores(sum(lengths), labels), chain, Packing.of(torch.tensor(lengths, dtype=torch.long))


def enumerate_paths(emissions, chain):
    """Every path of one sentence and its score, in double precision."""
    length, labels = emissions.shape
    paths = torch.tensor(list(itertools.product(range(labels), repeat=length)))
    scores = emissions.double()[torch.arange(length), paths].sum(1)
    scores += chain.transitions.double()[paths[:, :-1], paths[:, 1:]].sum(1)
    return paths, scores + chain.start[paths[:, 0]] + chain.end[paths[:, -1]]


problems = pytest.mark.parametrize(
    ("seed", "spread", "forbidden"),
    list(itertools.product(range(4), [1.0, 15.0, 300.0], [0.0, 0.25])),
)


@problems
def test_viterbi_and_k_best_equal_enumeration(seed, spread, forbidden):
    emissions, chain, packing = random_problem(seed, LENGTHS, 3, spread, forbidden)
    packed = packing.pack(emissions)
    best = packing.per_sentence(
        path_scores(packed, viterbi(packed, chain, packing), chain, packing)
    )
    paths, scores = k_best(packed, chain, packing, 7)
    paths, scores = packing.unpack(paths.T).split(LENGTHS), packing.per_sentence(scores.T)
    for number, sentence in enumerate(emissions.split(LENGTHS)):
        if len(sentence):
            every, their_scores = enumerate_paths(sentence, chain)
            top, order = their_scores.sort(descending=True)
            found = min(7, int(top.isfinite().sum()))
            assert float(best[number]) == pytest.approx(float(top[0]), rel=1e-5, abs=1e-4)
            assert scores[number, :found].tolist() == pytest.approx(
                top[:found].tolist(), 1e-5, 1e-4
            )
            assert scores[number, found:].isneginf().all()
            assert paths[number].T[:found].tolist() == every[order[:found]].tolist()


@problems
@pytest.mark.parametrize("lengths", [LENGTHS, [5]])
def test_forward_backward_equals_enumeration(seed, spread, forbidden, lengths):
    emissions, chain, packing = random_problem(seed, lengths, 3, spread, forbidden)
    posterior = forward_backward(packing.pack(emissions), chain, packing)
    totals = packing.per_sentence(posterior.log_partition)
    marginals = packing.unpack(posterior.marginals()).split(lengths)
    weights = torch.arange(1.0, len(lengths) + 1)
    counts = torch.zeros(3, 3, dtype=torch.double)
    for number, sentence in enumerate(emissions.split(lengths)):
        if not len(sentence):
            assert totals[number] == 0
            continue
        paths, scores = enumerate_paths(sentence, chain)
        chances, one_hot = scores.softmax(0).nan_to_num(), torch.eye(3, dtype=torch.double)[paths]
        assert float(totals[number]) == pytest.approx(float(scores.logsumexp(0)), 1e-5, 1e-4)
        expected = torch.einsum("p,ptk->tk", chances, one_hot)
        assert torch.allclose(marginals[number].double(), expected, atol=1e-4)
        counts += weights[number] * torch.einsum(
            "p,pti,ptj->ij", chances, one_hot[:, :-1], one_hot[:, 1:]
        )
    ours = posterior.transition_counts(weights[packing.order[: packing.width]])
    assert torch.allclose(ours.double(), counts, atol=1e-3)


def test_a_path_that_underflows_at_both_ends_still_wins():
    # Labels O, B, I, L: entering and leaving a span cost 200 each, and its inside gains 500.
    no = -torch.inf
    moves = torch.tensor([[0, 0, no, no], [no, no, 0, 0], [no, no, 0, 0], [0, 0, no, no]])
    chain = Chain(moves, torch.tensor([0, 0, no, no]), torch.tensor([0, no, no, 0]))
    emissions = torch.tensor([[0.0, -200, 20, -200]]).repeat(27, 1)
    posterior = forward_backward(emissions, chain, Packing.of(torch.tensor([27])))
    assert float(posterior.log_partition) == pytest.approx(100)
    assert posterior.marginals()[1:-1, 2].min() > 0.999


def test_agrees_with_pytorch_crf():
    lengths = [40, 1, 17, 33, 8]
    emissions, chain, packing = random_problem(0, lengths, labels=21, spread=2.0)
    peer = torchcrf.CRF(21, batch_first=True)
    peer.transitions.data, peer.start_transitions.data, peer.end_transitions.data = chain
    padded = torch.nn.utils.rnn.pad_sequence(emissions.split(lengths), batch_first=True)
    mask = torch.arange(40) < torch.tensor(lengths)[:, None]
    packed = packing.pack(emissions)
    path = viterbi(packed, chain, packing)
    sentences = packing.unpack(path).split(lengths)
    assert [each.tolist() for each in sentences] == peer.decode(padded, mask)
    ours = (
        path_scores(packed, path, chain, packing)
        - forward_backward(packed, chain, packing).log_partition
    )
    theirs = peer(
        padded, torch.nn.utils.rnn.pad_sequence(sentences, batch_first=True), mask, "none"
    )
    assert torch.allclose(packing.per_sentence(ours), theirs, atol=1e-3)


def test_a_sentence_of_100_000_words_keeps_its_precision():
    # With transitions that ignore the previous label, each word can be solved alone.
    emissions, chain, packing = random_problem(1, [100_000], labels=4)
    emissions += 50
    chain = Chain(chain.start.expand(4, 4), chain.start, torch.zeros(4))
    alone = emissions.double() + chain.start
    chosen = alone.gather(1, viterbi(emissions, chain, packing)[:, None])[:, 0]
    assert (alone.amax(1) - chosen).max() < 1e-3
    posterior = forward_backward(emissions, chain, packing)
    assert float(posterior.log_partition) == pytest.approx(float(alone.logsumexp(1).sum()), 1e-6)
    assert torch.allclose(posterior.marginals().double(), alone.softmax(1), atol=1e-4)


@pytest.mark.parametrize("lengths", [[], [0], [0, 0]])
def test_batches_with_no_words(lengths):
    emissions, chain, packing = random_problem(0, lengths)
    posterior = forward_backward(emissions, chain, packing)
    assert packing.per_sentence(posterior.log_partition).tolist() == [0] * len(lengths)
    assert posterior.transition_counts().count_nonzero() == 0
    assert viterbi(emissions, chain, packing).shape == (0,)
    assert k_best(emissions, chain, packing, 2)[0].shape == (2, 0)


def test_viterbi_is_the_same_in_blocks():
    lengths = [3] * 40
    emissions, chain, packing = random_problem(2, lengths, labels=150)
    together = packing.unpack(viterbi(packing.pack(emissions), chain, packing))
    one = Packing.of(torch.tensor([3]))
    assert (
        together.tolist()
        == torch.cat([viterbi(each, chain, one) for each in emissions.split(3)]).tolist()
    )


def test_ragged_range():
    assert ragged_range(torch.tensor([5, 9, 0]), torch.tensor([2, 0, 3])).tolist() == [
        5,
        6,
        0,
        1,
        2,
    ]
