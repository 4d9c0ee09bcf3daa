"""The written-out gradient and the optimiser, beside autograd over every path and torch's own."""

import pytest
import torch

import etiqueta
from etiqueta.ops.adagrad import update_rows
from etiqueta.training.modules.crf.head import FeatureScores
from etiqueta.training.modules.crf.optimizers import FIRST_SQUARE, RowAdagrad
from etiqueta.training.run.launch import ProcessGroup
from tests.markov_toys import toy_corpus


@pytest.mark.parametrize("size", [1, 2])
def test_feature_scores_and_their_sparse_gradient(size):
    torch.manual_seed(0)
    recipe = {"model": {"family": "crf", "templates": ["word_0", "word[-2;-1] word_0"]}}
    module, data = etiqueta.prepare(recipe, toy_corpus(sentences=600))
    batch = next(iter(data.train_dataloader())).share(ProcessGroup(size - 1, size))
    batch.group, rows = ProcessGroup(), module.head.features.rows(batch.frame).long()
    weights = torch.randn(module.head.weights.shape, requires_grad=True)
    weights.data[0], kept = 0, torch.rand(rows.shape)
    ours = FeatureScores.apply(weights, batch, kept, [])
    expected = (weights[rows] * (kept * (rows > 0))[..., None]).sum(1)
    torch.testing.assert_close(ours, expected)
    (sparse,), (dense,) = (torch.autograd.grad(s.square().sum(), weights) for s in (ours, expected))
    assert sparse.is_sparse
    torch.testing.assert_close(sparse.to_dense(), dense, atol=1e-4, rtol=1e-4)


def test_with_one_label_the_optimiser_is_torchs_adagrad():
    torch.manual_seed(0)
    ours, theirs = ([torch.zeros(5, 1), torch.zeros(3)] for _ in range(2))
    optimisers = [
        RowAdagrad(ours[0], ours[1:], visits := [], 1.0, lr=0.5),
        torch.optim.Adagrad(theirs, 0.5, initial_accumulator_value=FIRST_SQUARE, eps=0),
    ]
    for rows in ([1, 3], [2, 3, 4], [1]):
        theirs[0].grad = torch.zeros(5, 1).index_copy_(
            0, torch.tensor(rows), torch.randn(len(rows), 1)
        )
        ours[0].grad, ours[1].grad = theirs[0].grad.to_sparse(1), torch.randn(3)
        theirs[1].grad, visits[:] = ours[1].grad, [(torch.tensor(rows), torch.ones(len(rows)))]
        for optimiser in optimisers:
            optimiser.step()
    torch.testing.assert_close(ours, theirs)


@pytest.mark.parametrize(("l1", "l2"), [(0, 0), (0.7, 0), (0.2, 0.5)])
def test_the_kernel_steps_as_its_reference_does(l1, l2):
    torch.manual_seed(0)
    before = torch.randn(9, 19), torch.rand(9) + 0.01
    step = torch.tensor([1, 4, 8]), torch.randn(3, 19), torch.rand(3), 0.3, 0.5, l1, l2
    ours, expected = ([each.clone() for each in before] for _ in range(2))
    update_rows(*ours, *step)
    update_rows.reference(*expected, *step)
    torch.testing.assert_close(ours, expected)
    assert (ours[0] != before[0]).any(1).nonzero()[:, 0].tolist() == [1, 4, 8]


def test_heads_take_given_groups_an_encoders_scores_and_partial_labels():
    corpus = [[(word, "" if word == "u" else label) for word, label in s] for s in toy_corpus()]
    groups = [torch.arange(100), torch.arange(0), torch.arange(100, 150)]
    for model in ({"family": "crf"}, {"family": "choice", "tag": "shape"}):
        recipe = {"model": {**model, "templates": ["word_0"]}, "data": {"unlabelled": ""}}
        module, _ = etiqueta.prepare(recipe, corpus)
        head = type(module.head)(module.data, groups)
        optimiser = head.optimizer()
        for batch in head.batches:
            dense = torch.zeros(len(batch.words), head.width, requires_grad=True)
            optimiser.zero_grad()
            head.loss(batch, 0, dense).backward()
            optimiser.step()
            assert bool(dense.grad.any()) == (len(batch.words) > 0)
        assert head.to_model().labels == ["A", "B", "C"]
