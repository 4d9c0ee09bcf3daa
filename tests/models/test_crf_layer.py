import pytest
import torch
import torchcrf

from etiqueta import CRFLayer, EtiquetaError

IOB = ["O", "B-X", "I-X", "B-Y", "I-Y"]


def pair():
    torch.manual_seed(0)
    layer, peer = CRFLayer(5), torchcrf.CRF(5, batch_first=True)
    theirs = (peer.transitions, peer.start_transitions, peer.end_transitions)
    for ours, other in zip(layer.parameters(), theirs, strict=True):
        ours.data = other.data.normal_().clone()
    return layer, peer, theirs


def test_loss_gradients_and_paths_equal_pytorch_crf():
    layer, peer, theirs = pair()
    emissions = torch.randn(4, 7, 5, requires_grad=True)
    labels, weights = torch.randint(5, (4, 7)), torch.tensor([1.0, -2, 3, 0.5])
    mask = torch.arange(7) < torch.tensor([2, 7, 1, 5])[:, None]
    ours, expected = layer(emissions, labels, mask, "none"), -peer(emissions, labels, mask, "none")
    assert torch.allclose(ours, expected, atol=1e-4)
    gradients = torch.autograd.grad(ours @ weights, [emissions, *layer.parameters()])
    for one, other in zip(
        gradients, torch.autograd.grad(expected @ weights, [emissions, *theirs]), strict=True
    ):
        assert torch.allclose(one, other, atol=1e-4)
    for reduction in ("sum", "mean", "token_mean"):
        assert torch.allclose(
            layer(emissions, labels, mask, reduction), -peer(emissions, labels, mask, reduction)
        )
    paths = layer.decode(emissions, mask)
    assert [row[row >= 0].tolist() for row in paths] == peer.decode(emissions, mask)


def test_holes_a_masked_first_token_and_ignored_labels_are_skipped():
    layer, peer, _ = pair()
    emissions, labels = torch.randn(2, 6, 5), torch.randint(5, (2, 6))
    mask = torch.tensor([[0, 1, 0, 1, 1, 0], [0] * 6])
    kept = emissions[:1, [1, 3, 4]]
    emissions[mask == 0] = torch.nan
    expected = [-peer(kept, labels[:1, [1, 3, 4]]).item(), 0]
    assert layer(emissions, labels, mask, "none").tolist() == pytest.approx(expected, abs=1e-5)
    assert layer(
        emissions, labels.where(mask == 1, -100), reduction="none"
    ).tolist() == pytest.approx(expected, abs=1e-5)
    a, b, c = peer.decode(kept)[0]
    assert layer.decode(emissions, mask).tolist() == [[-100, a, -100, b, c, -100], [-100] * 6]
    assert torch.allclose(layer.marginals(emissions, mask).sum(2), mask.float())


@pytest.mark.parametrize("spread", [1, 400])
def test_gradient_under_constraints_matches_finite_differences(spread):
    torch.manual_seed(1)
    layer = CRFLayer(IOB, "iob2").double()
    emissions = (torch.randn(2, 4, 5, dtype=torch.double) * spread).requires_grad_()
    labels = torch.tensor([[1, 2, -100, 0], [-100, 3, 4, 4]])
    assert torch.autograd.gradcheck(lambda scores: layer(scores, labels), emissions)
    layer(emissions, labels).backward()
    assert all(each.grad.isfinite().all() for each in layer.parameters())


def test_constraints_hold_when_emissions_beg_otherwise():
    emissions = torch.tensor([[[0.0, 0, 9, 0, 0], [0, 0, 0, 0, 8], [1, 0, 0, 0, 0]]])
    assert CRFLayer(IOB).decode(emissions).tolist() == [[2, 4, 0]]
    assert CRFLayer(IOB, "iob2").decode(emissions).tolist() == [[3, 4, 0]]


def test_mixed_precision():
    layer, _, _ = pair()
    emissions, labels = torch.randn(2, 9, 5).bfloat16().requires_grad_(), torch.randint(5, (2, 9))
    with torch.autocast("cpu"):
        loss = layer(emissions, labels)
    loss.backward()
    assert loss == layer(emissions.float(), labels)
    assert emissions.grad.dtype == torch.bfloat16


@pytest.mark.parametrize(
    ("shape", "labels", "message"),
    [
        ((1, 2, 4), [[0, 0]], r"\[B, T, 5\], got \[1, 2, 4\]"),
        ((1, 2, 5), [[0]], r"labels of shape \[1, 2\], got \[1, 1\]"),
        ((1, 2, 5), [[0, 5]], "from 0 to 4"),
        ((1, 2, 5), [[0, 2]], "row 0 are illegal"),
    ],
)
def test_errors_give_expected_and_actual(shape, labels, message):
    with pytest.raises(EtiquetaError, match=message):
        CRFLayer(IOB, "iob2")(torch.zeros(shape), torch.tensor(labels))
