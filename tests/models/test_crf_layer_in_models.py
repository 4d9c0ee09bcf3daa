"""`CRFLayer` inside other people's models."""

import pytest
import torch
from torch import nn

from etiqueta import CRFLayer
from etiqueta.errors import DataError

IOB = ["O", "B-PER", "I-PER"]
BILOU = [*IOB, "L-PER", "U-PER"]


def test_in_a_transformers_token_classifier_saved_and_loaded(tmp_path):
    transformers = pytest.importorskip("transformers")

    class Classifier(transformers.BertPreTrainedModel):
        def __init__(self, config):
            super().__init__(config)
            self.bert = transformers.BertModel(config, add_pooling_layer=False)
            self.head = nn.Linear(config.hidden_size, len(IOB))
            self.crf = CRFLayer(IOB, "iob2")
            self.post_init()

        def _init_weights(self, module):
            super()._init_weights(module)
            if isinstance(module, CRFLayer):
                module.reset_parameters()

        def forward(self, ids):
            return self.head(self.bert(ids).last_hidden_state)

    torch.manual_seed(0)
    sizes = {
        "hidden_size": 8,
        "num_hidden_layers": 1,
        "num_attention_heads": 1,
        "intermediate_size": 8,
    }
    transformers.BertModel(transformers.BertConfig(vocab_size=9, **sizes)).save_pretrained(
        tmp_path / "base"
    )
    model = Classifier.from_pretrained(tmp_path / "base")
    assert not any(parameter.any() for parameter in model.crf.parameters())
    ids, labels = torch.tensor([[1, 2, 3, 4]]), torch.tensor([[0, 1, 2, 0]])
    optimiser = torch.optim.Adam(model.parameters(), 0.05)
    for _ in range(20):
        optimiser.zero_grad()
        model.crf(model(ids), labels).backward()
        optimiser.step()
    model.save_pretrained(tmp_path / "tuned")
    loaded = Classifier.from_pretrained(tmp_path / "tuned")
    assert torch.equal(loaded.crf.transitions, model.crf.transitions)
    assert torch.equal(loaded.crf.legal, CRFLayer(IOB, "iob2").legal)
    assert torch.equal(loaded.crf.decode(loaded(ids)), labels)


def test_built_on_the_meta_device():
    with torch.device("meta"):
        layer = CRFLayer(IOB, "iob2")
    layer.to_empty(device="cpu").reset_parameters()
    assert layer.decode(torch.tensor([[[0.0, 1, 2], [0, 1, 2]]])).tolist() == [[1, 2]]


def test_a_state_that_holds_the_legal_moves_still_loads():
    layer, outer = CRFLayer(IOB, "iob2"), nn.ModuleDict({"crf": CRFLayer(IOB, "iob2")})
    state = {**layer.state_dict(), "start": torch.ones(3), "legal": layer.legal}
    outer.load_state_dict({f"crf.{name}": value for name, value in state.items()})
    assert outer["crf"].start.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("labels", "spelling", "scheme"),
    [
        (IOB, "IOB2", "iob2"),
        (IOB, "bio", "iob2"),
        (BILOU, "BILUO", "bilou"),
        (BILOU, "iobes", "bilou"),
    ],
)
def test_other_spellings_of_a_scheme(labels, spelling, scheme):
    legal = CRFLayer(labels, spelling).legal
    assert torch.equal(legal, CRFLayer(labels, scheme).legal)
    assert not legal.all()


@pytest.mark.parametrize(
    ("labels", "scheme", "message"),
    [
        (IOB, "nonsense", "unknown scheme"),
        (IOB, "iob", "unknown scheme"),
        (["LABEL_0", "LABEL_1"], "iob2", "not in the scheme"),
        (["LABEL_0", "LABEL_1"], "io", "not in the scheme"),
        (["O", "B_PER", "I_PER"], "iob2", "not in the scheme"),
        (IOB, "bilou", "not in the scheme"),
        (BILOU, "iob2", "not in the scheme"),
        ({0: "O", 1: "B-PER"}, "iob2", "as a list"),
    ],
)
def test_schemes_that_would_constrain_wrongly_or_not_at_all(labels, scheme, message):
    with pytest.raises(DataError, match=message):
        CRFLayer(labels, scheme)


@pytest.mark.parametrize(
    ("labels", "scheme", "window", "whole"),
    [
        (IOB, "iob2", [-100, 2, 2, 0], [-100, 1, 2, 0]),
        (IOB, "iob1", [1, 2, 1, 0], [2, 2, 1, 0]),
        (BILOU, "bilou", [3, 0, 1, 2], [4, 0, 1, 3]),
        (BILOU, "bilou", [2, 3, 0, 1], [1, 3, 0, 4]),
        (BILOU, "bilou", [-100, 2, -100, -100], [-100, 4, -100, -100]),
    ],
)
def test_a_window_may_cut_an_entity(labels, scheme, window, whole):
    layer, emissions = CRFLayer(labels, scheme), torch.randn(1, 4, len(labels))
    cut, uncut = (layer(emissions, torch.tensor([row])) for row in (window, whole))
    assert cut == uncut > 0


def test_rows_with_no_label_do_not_dilute_the_mean():
    layer, emissions = CRFLayer(3), torch.randn(2, 2, 3)
    labels = torch.tensor([[0, 1], [-100, -100]])
    assert layer(emissions, labels) == layer(emissions[:1], labels[:1])


class Head(nn.Module):
    def __init__(self):
        super().__init__()
        self.crf = CRFLayer(IOB, "iob2")
        nn.init.normal_(self.crf.transitions)

    def forward(self, scores, labels, mask):
        crf = self.crf
        return crf(scores, labels, mask), crf.decode(scores, mask), crf.marginals(scores, mask)


def batch(rows, words):
    scores = torch.randn(rows, words, 3, requires_grad=True)
    return scores, torch.randint(2, (rows, words)), torch.rand(rows, words) < 0.7


def with_gradients(head, given):
    loss, *others = head(*given)
    return loss, others, torch.autograd.grad(loss, [given[0], *head.parameters()])


def test_as_one_compiled_graph():
    head = Head()
    compiled = torch.compile(head, fullgraph=True, dynamic=True, backend="aot_eager")
    for given in (batch(2, 5), batch(4, 9)):
        torch.testing.assert_close(with_gradients(compiled, given), with_gradients(head, given))
    given[1].fill_(3)
    with pytest.raises(DataError, match="from 0 to 2"):
        compiled(*given)


def test_exported_for_any_size():
    head, sizes = Head(), dict.fromkeys([0, 1], torch.export.Dim.DYNAMIC)
    exported = torch.export.export(head, batch(2, 5), dynamic_shapes=[sizes] * 3).module()
    given = batch(4, 9)
    torch.testing.assert_close(exported(*given), head(*given))


def test_with_deterministic_algorithms():
    head, given = Head(), batch(3, 6)
    expected = with_gradients(head, given)
    torch.use_deterministic_algorithms(True)
    try:
        torch.testing.assert_close(with_gradients(head, given), expected)
    finally:
        torch.use_deterministic_algorithms(False)


@pytest.mark.parametrize("shape", [(0, 4), (2, 0)])
def test_a_batch_with_no_positions(shape):
    loss, (path, marginals), _ = with_gradients(Head(), batch(*shape))
    assert (loss, path.shape, marginals.shape) == (0, shape, (*shape, 3))
