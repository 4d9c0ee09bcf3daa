import itertools

import pytest
import torch

from etiqueta.ops import settling
from etiqueta.ops.chain import Chain
from etiqueta.ops.settling import best_path, needed_leads


def random_chain(labels):
    return Chain(torch.randn(labels, labels), torch.randn(labels), torch.randn(labels))


def enumerated(emissions, chain):
    def score(path):
        moves = sum(chain.transitions[pair] for pair in itertools.pairwise(path))
        emitted = sum(emissions[cell] for cell in enumerate(path))
        return chain.start[path[0]] + moves + emitted + chain.end[path[-1]]

    paths = itertools.product(range(len(chain.start)), repeat=len(emissions))
    return list(max(paths, key=score)) if len(emissions) else []


@pytest.mark.parametrize("spread", [0.1, 3, 1000], ids=["none settled", "some", "all"])
@pytest.mark.parametrize("labels", [1, 3])
def test_the_path_is_the_best_of_all(spread, labels):
    torch.manual_seed(0)
    lengths, chain = torch.tensor([0, 4, 1, 0, 0, 3, 1, 1, 2, 4, 0]), random_chain(labels)
    emissions = spread * torch.randn(16, labels)
    emissions[torch.rand(16) < 0.3, 1:2] = -torch.inf
    sentences = emissions.split(lengths.tolist())
    expected = [label for each in sentences for label in enumerated(each, chain)]
    for leads in (None, needed_leads(chain)):
        assert best_path(emissions, lengths, chain, leads).tolist() == expected


@pytest.mark.parametrize("seed", range(5))
def test_settling_searches_less_and_finds_the_same(seed, monkeypatch):
    torch.manual_seed(seed)
    lengths, chain = torch.randint(30, (300,)), random_chain(7)
    emissions = 8 * torch.randn(int(lengths.sum()), 7)
    searched, viterbi = [], settling.viterbi
    monkeypatch.setattr(
        settling, "viterbi", lambda rows, *rest: searched.append(len(rows)) or viterbi(rows, *rest)
    )
    whole = best_path(emissions, lengths, chain, None)
    assert torch.equal(best_path(emissions, lengths, chain, needed_leads(chain)), whole)
    assert 0 < searched[1] < 0.8 * searched[0]


def test_nothing_is_settled_where_a_move_is_forbidden():
    chain = random_chain(3)
    chain.start[1] = -torch.inf
    assert needed_leads(chain) is None


def test_no_words():
    chain, lengths = random_chain(3), torch.zeros(2, dtype=torch.long)
    assert best_path(torch.zeros(0, 3), lengths, chain, needed_leads(chain)).tolist() == []
