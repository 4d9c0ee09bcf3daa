"""The written-out gradient and the optimiser, beside autograd over every path and torch's own."""

from itertools import product

import pytest
import torch

import etiqueta
from etiqueta.ops.ragged import Packing
from etiqueta.training.modules.crf.adagrad import FIRST_SQUARE, RowAdagrad
from etiqueta.training.modules.crf.gradients import ChainLoss, FeatureScores
from etiqueta.training.process_group import Team
from tests.markov_toys import toy_corpus


def enumerated_loss(emissions, moves, gold, margin):
    scores, fits = [], []
    for path in product(range(3), repeat=len(gold)):
        right = [wanted in (label, -1) for label, wanted in zip(path, gold, strict=True)]
        steps = sum(moves[a, b] for a, b in zip((-1, *path), (*path, -1), strict=True))
        scores.append(steps + emissions[range(len(path)), path].sum() - margin * sum(right))
        fits.append(all(right))
    return torch.stack(scores).logsumexp(0) - torch.stack(scores)[fits].logsumexp(0)


@pytest.mark.parametrize("gold", [[0, 2, 1, 1, 0, 2], [0, -1, 1, -1, -1, 2]])
@pytest.mark.parametrize("margin", [0, 2])
def test_the_loss_and_its_gradient(gold, margin):
    torch.manual_seed(0)
    given = [
        torch.randn(shape, dtype=torch.float64, requires_grad=True) for shape in [(6, 3), (4, 4)]
    ]
    packing = Packing.of(torch.tensor([2, 1, 3]))
    ours = ChainLoss.apply(*given, torch.tensor(gold), packing, margin, -1 in gold)
    spans = [slice(0, 2), slice(2, 3), slice(3, 6)]
    expected = sum(enumerated_loss(given[0][at], given[1], gold[at], margin) for at in spans)
    torch.testing.assert_close(ours, expected)
    torch.testing.assert_close(*(torch.autograd.grad(3 * loss, given) for loss in (ours, expected)))


@pytest.mark.parametrize("share", [slice(None), slice(1, None, 2)])
def test_feature_scores_and_their_sparse_gradient(share):
    torch.manual_seed(0)
    recipe = {"model": {"family": "crf", "templates": ["word_0", "word[-2;-1] word_0"]}}
    module, data = etiqueta.prepare(recipe, toy_corpus(sentences=600))
    batch = next(iter(data.train_dataloader()))
    batch = batch.select(torch.arange(len(batch.sentences))[share])
    rows = module.features.rows(batch.frame).long()
    weights, kept = torch.randn(module.weights.shape, requires_grad=True), torch.rand(rows.shape)
    ours = FeatureScores.apply(weights, batch, kept, Team())
    expected = (weights[rows] * kept[..., None]).sum(1)
    torch.testing.assert_close(ours, expected)
    (sparse,), (dense,) = (torch.autograd.grad(s.square().sum(), weights) for s in (ours, expected))
    assert sparse.is_sparse
    torch.testing.assert_close(sparse.to_dense(), dense, atol=1e-4, rtol=1e-4)


def test_with_one_label_the_optimiser_is_torchs_adagrad():
    torch.manual_seed(0)
    ours, theirs = ([torch.zeros(5, 1), torch.zeros(3)] for _ in range(2))
    optimisers = [
        RowAdagrad(ours[0], ours[1:], 0.5),
        torch.optim.Adagrad(theirs, 0.5, initial_accumulator_value=FIRST_SQUARE, eps=0),
    ]
    for rows in ([1, 3], [2, 3, 4], [1]):
        theirs[0].grad = torch.zeros(5, 1).index_copy_(
            0, torch.tensor(rows), torch.randn(len(rows), 1)
        )
        ours[0].grad, ours[1].grad = theirs[0].grad.to_sparse(1), torch.randn(3)
        theirs[1].grad = ours[1].grad
        for optimiser in optimisers:
            optimiser.step()
    torch.testing.assert_close(ours, theirs)
