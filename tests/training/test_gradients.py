"""The written-out gradient and the optimiser, beside autograd over every path and torch's own."""

import pytest
import torch

import etiqueta
from etiqueta.training.modules.crf.adagrad import FIRST_SQUARE, RowAdagrad
from etiqueta.training.modules.crf.gradients import FeatureScores
from etiqueta.training.process_group import Team
from tests.markov_toys import toy_corpus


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
