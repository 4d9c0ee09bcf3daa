import itertools

import numpy as np
import pytest
import torch

from etiqueta.ops.short_chain import ShortChain, Windows

LENGTHS = np.array([0, 3, 0, 1, 4, 0])


@pytest.mark.parametrize("seed", range(5))
def test_against_all_paths(seed):
    torch.manual_seed(seed)
    emissions, moves = 3 * torch.randn(8, 3), torch.randn(4, 4)
    moves[0, 2] = moves[3, 2] = -torch.inf
    windows = Windows(
        np.array([0, 1, 3, 5]), np.array([3, 1, 1, 2]), torch.rand(7, 3).numpy() < 0.7
    )
    masks = np.split(windows.allowed, windows.size.cumsum()[:-1])

    best, chances = [], []
    for first, stop in [(0, 3), (3, 4), (4, 8)]:
        paths = np.array(list(itertools.product(range(3), repeat=stop - first)))
        edged = np.pad(paths, ((0, 0), (1, 1)), constant_values=3)
        scores = emissions.numpy()[np.arange(first, stop), paths].sum(1)
        weights = np.exp(scores + moves.numpy()[edged[:, :-1], edged[:, 1:]].sum(1))
        best += paths[weights.argmax()].tolist()
        for start, mask in zip(windows.first, masks, strict=True):
            if first <= start < stop:
                own = paths[:, start - first :][:, : len(mask)]
                fits = mask[np.arange(len(mask)), own].all(1)
                chances.append(weights[fits].sum() / weights.sum())

    chain = ShortChain(emissions, moves, LENGTHS)
    assert chain.best_path.tolist() == best
    assert chain.window_probability(windows) == pytest.approx(chances, abs=1e-5)
