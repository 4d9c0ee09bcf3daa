"""Every body of the chain's operations, beside all paths enumerated."""

from itertools import product

import pytest
import torch
import torchcrf

from etiqueta import CRFLayer
from etiqueta.ops.forward_backward import forward_backward, window_probability
from etiqueta.ops.likelihood import log_partition, negative_log_likelihood
from etiqueta.ops.ragged import offsets_of, ragged_range
from etiqueta.ops.viterbi import k_best, viterbi
from tests.ops.counting import operators

# Triton's interpreter computes with NumPy, which remarks on the log of zero.
pytestmark = pytest.mark.filterwarnings("ignore:.*encountered in:RuntimeWarning")

LENGTHS = [3, 0, 1, 5, 2, 0]


def random_chain(seed, lengths, labels=3, spread=1.0, forbidden=0.0):
    random = torch.Generator().manual_seed(seed)

    def scores(*shape):
        values = torch.randn(*shape, generator=random) * spread
        return values.masked_fill(torch.rand(*shape, generator=random) < forbidden, -torch.inf)

    offsets = offsets_of(torch.tensor(lengths, dtype=torch.long))
    return scores(sum(lengths), labels), scores(labels + 1, labels + 1), offsets


def enumerated(emissions, moves, offsets):
    """For each sentence with words: its number, its words, every path, and their scores."""
    for number, words in enumerate(map(slice, offsets.tolist(), offsets[1:].tolist())):
        if length := words.stop - words.start:
            paths = torch.tensor(list(product(range(len(moves) - 1), repeat=length)))
            edged = torch.nn.functional.pad(paths, (1, 1), value=-1)
            scores = emissions[words].double()[range(length), paths].sum(1)
            yield number, words, paths, scores + moves.double()[edged[:, :-1], edged[:, 1:]].sum(1)


problems = pytest.mark.parametrize(
    ("seed", "spread", "forbidden"),
    [(seed, *each) for seed, each in enumerate(product([1.0, 15.0, 300.0], [0.0, 0.2, 0.5]))],
)


@problems
def test_viterbi_equals_enumeration(body, seed, spread, forbidden):
    chain = random_chain(seed, LENGTHS, 3, spread, forbidden)
    path = viterbi(*chain)
    for _, words, paths, scores in enumerated(*chain):
        assert scores[(paths == path[words]).all(1)] == scores.max()


@pytest.mark.parametrize("seed", range(3))
def test_ties_go_to_the_lowest_label_from_the_end(body, seed):
    emissions, moves, offsets = random_chain(seed, LENGTHS, spread=0.5)
    chain = emissions.round(), moves.round(), offsets
    path = viterbi(*chain)
    for _, words, paths, scores in enumerated(*chain):
        assert path[words].flip(0).tolist() == min(paths[scores == scores.max()].flip(1).tolist())


@problems
def test_k_best_equals_enumeration(seed, spread, forbidden):
    chain = random_chain(seed, LENGTHS, 3, spread, forbidden)
    ours, our_scores = k_best(*chain, 7)
    for number, words, paths, scores in enumerated(*chain):
        top, order = scores.sort(descending=True)
        found = min(7, int(top.isfinite().sum()))
        assert our_scores[:found, number].tolist() == pytest.approx(
            top[:found].tolist(), 1e-5, 1e-4
        )
        assert our_scores[found:, number].isneginf().all()
        assert torch.equal(ours[:found, words], paths[order[:found]])


@problems
def test_sums_over_paths_equal_enumeration(body, seed, spread, forbidden):
    chain = random_chain(seed, LENGTHS, 3, spread, forbidden)
    totals, marginals, moved = forward_backward(*chain, True)
    assert not totals[[1, 5]].any() and not moved[[1, 5]].any()
    allowed = torch.rand(sum(LENGTHS), 3, generator=torch.Generator().manual_seed(seed)) < 0.7
    windows, expected = [], []
    for number, words, paths, scores in enumerated(*chain):
        chances = scores.softmax(0).nan_to_num().float()
        one_hot = torch.eye(4)[torch.nn.functional.pad(paths, (1, 1), value=3)]
        assert float(totals[number]) == pytest.approx(float(scores.logsumexp(0)), 1e-5, 1e-4)
        each = torch.einsum("p,ptk->tk", chances, one_hot)[1:-1, :-1]
        assert torch.allclose(marginals[words], each, atol=1e-4)
        pairs = torch.einsum("p,pti,ptj->ij", chances, one_hot[:, :-1], one_hot[:, 1:])
        assert torch.allclose(moved[number], pairs, atol=1e-3)
        fits = allowed[words][range(paths.shape[1]), paths]
        for low, high in product(range(paths.shape[1] + 1), repeat=2):
            if low < high:
                windows.insert(0, (words.start + low, high - low))
                expected.insert(0, float(chances[fits[:, low:high].all(1)].sum()))
    first, size = torch.tensor(windows).T
    found = window_probability(*chain, first, size, allowed[ragged_range(first, size)])
    assert found.tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("gold", [[0, 2, 1, 1, 0, 2], [0, -1, 1, -1, -1, 2]])
@pytest.mark.parametrize("margin", [0, 2])
def test_the_loss_and_its_gradient(body, gold, margin):
    *given, offsets = random_chain(0, [2, 0, 1, 3])
    given, gold = [each.double().requires_grad_() for each in given], torch.tensor(gold)
    ours = negative_log_likelihood(*given, offsets, gold, margin, -1 in gold)
    expected = torch.zeros(4).double()
    for number, words, paths, scores in enumerated(*given, offsets):
        right = (paths == gold[words]) | (gold[words] < 0)
        scores = scores - margin * right.sum(1)
        expected[number] = scores.logsumexp(0) - scores[right.all(1)].logsumexp(0)
    torch.testing.assert_close(ours, expected)
    weights = torch.tensor([1, 5, -2, 0.5]).double()
    torch.testing.assert_close(*(torch.autograd.grad(x @ weights, given) for x in (ours, expected)))


def test_a_path_that_is_forbidden_or_no_path_has_an_infinite_loss(body):
    emissions, moves, offsets = random_chain(0, [2] * 5)
    emissions[0, 0] = moves[1, 2] = -torch.inf
    gold = torch.tensor([0, 1, 1, 2, 3, 0, 0, -7, 2, 2])
    losses = negative_log_likelihood(emissions, moves, offsets, gold)
    assert losses.isposinf().tolist() == [True, True, True, True, False]


def test_nan_reaches_the_gradient_of_its_own_sentence(body):
    emissions, moves, offsets = random_chain(0, [2, 2])
    emissions[1, 1] = torch.nan
    log_partition(emissions.requires_grad_(), moves, offsets).sum().backward()
    assert emissions.grad[:2].isnan().any() and emissions.grad[2:].isfinite().all()
    assert (
        0
        <= viterbi(emissions, moves, offsets).min()
        <= viterbi(emissions, moves, offsets).max()
        < 3
    )


@pytest.mark.parametrize("depth", [200, 2000])
def test_a_path_that_underflows_at_both_ends_still_wins(body, depth):
    # Labels O, B, I, L: entering and leaving a span cost `depth` each, and its inside gains more.
    no = -torch.inf
    outside, inside = [0, 0, no, no, 0], [no, no, 0, 0, no]
    moves = torch.tensor([outside, inside, inside, outside, outside])
    emissions = torch.tensor([[0, -depth, depth / 10, -depth]]).repeat(27, 1)
    totals, marginals, _ = forward_backward(emissions, moves, torch.tensor([0, 27]), False)
    assert float(totals) == pytest.approx(depth / 2)
    assert marginals[1:-1, 2].min() > 0.999


@pytest.mark.parametrize("body", ["numba", "triton"], indirect=True)
@pytest.mark.parametrize(
    ("labels", "lengths", "dtype"),
    [
        (1, [2, 1], torch.float32),
        (16, [35, 2], torch.float32),
        (17, [4, 0, 3], torch.bfloat16),
        (7, [4], torch.float16),
        (300, [3, 1], torch.float64),
    ],
)
def test_kernels_equal_the_reference(body, labels, lengths, dtype):
    emissions, moves, offsets = random_chain(labels, [*lengths, 2], labels, 4, 0.1)
    chain = emissions.to(dtype).T.contiguous().T, moves.to(dtype), offsets[:-1]
    gold = viterbi.reference(*chain)
    assert torch.equal(viterbi(*chain), gold)
    ours, expected = (f(*chain, True, gold) for f in (forward_backward, forward_backward.reference))
    torch.testing.assert_close(ours, expected, atol=1e-4, rtol=1e-4)


def test_agrees_with_pytorch_crf():
    lengths = [40, 1, 17, 33, 8]
    emissions, moves, offsets = chain = random_chain(0, lengths, labels=21, spread=2.0)
    peer = torchcrf.CRF(21, batch_first=True)
    peer.transitions.data = moves[:-1, :-1]
    peer.start_transitions.data, peer.end_transitions.data = moves[-1, :-1], moves[:-1, -1]
    path, mask = viterbi(*chain), torch.arange(40) < offsets.diff()[:, None]
    padded, labels = (
        torch.nn.utils.rnn.pad_sequence(each.split(lengths), batch_first=True)
        for each in (emissions, path)
    )
    assert [each.tolist() for each in path.split(lengths)] == peer.decode(padded, mask)
    theirs = -peer(padded, labels, mask, "none")
    assert torch.allclose(negative_log_likelihood(*chain, path), theirs, atol=1e-3)


def test_a_long_sentence_keeps_its_precision(body):
    # With moves that ignore the previous label, each word can be solved alone.
    length = {"numba": 100_000, "reference": 5_000, "triton": 100}[body]
    emissions, moves, offsets = random_chain(1, [length], labels=4)
    chain = emissions + 5000, moves[-1].expand(5, 5), offsets
    alone = chain[0].double() + moves[-1, :-1]
    chosen = alone.gather(1, viterbi(*chain)[:, None])[:, 0]
    assert (alone.amax(1) - chosen).max() < 0.05
    totals, marginals, _ = forward_backward(*chain, False)
    assert float(totals) == pytest.approx(float(alone.logsumexp(1).sum() + moves[-1, -1]), 1e-6)
    assert torch.allclose(marginals.double(), alone.softmax(1), atol=1e-3)


@pytest.mark.parametrize("lengths", [[], [0, 0]])
def test_batches_with_no_words(body, lengths):
    chain = random_chain(0, lengths)
    totals, _, moved = forward_backward(*chain, True)
    assert totals.tolist() == [0] * len(lengths) and not moved.any()
    assert viterbi(*chain).shape == (0,)
    assert k_best(*chain, 2)[0].shape == (2, 0)
    assert window_probability(*chain, chain[2][:0], chain[2][:0], chain[0] > 0).shape == (0,)


def test_the_operators_are_registered_soundly():
    emissions, moves, offsets = random_chain(0, LENGTHS)
    torch.library.opcheck(torch.ops.etiqueta.viterbi, (emissions, moves, offsets))
    chain = emissions.requires_grad_(), moves.requires_grad_(), offsets
    torch.library.opcheck(torch.ops.etiqueta.forward_backward, (*chain, True, viterbi(*chain)))


@pytest.mark.parametrize("body", ["triton"], indirect=True)
def test_the_layer_asks_a_gpu_for_few_operators_whatever_the_length(body):
    layer = CRFLayer(17)

    def asked(words):
        scores, labels = torch.randn(2, words, 17, requires_grad=True), torch.ones(2, words).long()
        decoding = operators(lambda: layer.decode(scores, labels))
        return decoding, operators(lambda: layer(scores, labels, labels).backward())

    decoding, learning = asked(1)
    assert asked(6) == (decoding, learning)
    assert decoding.count("triton::_viterbi") == learning.count("triton::_forward_backward") == 1
    assert len(decoding) <= 40 and len(learning) <= 80


def test_ragged_range():
    found = ragged_range(torch.tensor([5, 9, 0]), torch.tensor([2, 0, 3]))
    assert found.tolist() == [5, 6, 0, 1, 2]
