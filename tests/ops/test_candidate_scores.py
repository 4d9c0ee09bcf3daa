import pytest
import torch

from etiqueta.ops.candidate_scores import Choices, best_candidates, candidate_scores


@pytest.mark.parametrize("kernels", ["", "reference"])
@pytest.mark.parametrize("hints", [0, 2])
def test_the_best_candidate_is_the_first_with_the_highest_sum(hints, kernels, monkeypatch):
    monkeypatch.setenv("ETIQUETA_KERNELS", kernels)
    generator = torch.Generator().manual_seed(hints)

    def draw(low, high, *shape):
        return torch.randint(low, high, shape, generator=generator)

    words, labels, parts = 200, 9, 5
    spans = draw(0, 30, words), draw(1, 6, words)
    named, pool = draw(-1, labels, hints, words), draw(0, labels, 40)
    choices = Choices(torch.arange(words), draw(0, 3, words), *spans, named, pool)
    parts_of = draw(0, parts + 1, labels, 3)
    parts_of[parts_of == parts] += hints
    # Whole numbers, so that there are ties.
    by_part, bias = draw(-2, 3, words, parts + hints).float(), draw(-1, 2, 3, labels).float()

    def score(word, label):
        own = [part for part in parts_of[label].tolist() if part < parts]
        own += [parts + hint for hint in range(hints) if named[hint, word] == label]
        return float(by_part[word, own].sum() + bias[choices.tags[word], label])

    offered = [pool[first : first + size].tolist() for first, size in zip(*spans, strict=True)]
    scores = [[score(word, label) for label in own] for word, own in enumerate(offered)]
    found = candidate_scores(by_part, choices, parts_of, bias)
    assert found.tolist() == [each for own in scores for each in own]
    best = [own[each.index(max(each))] for own, each in zip(offered, scores, strict=True)]
    assert best_candidates(by_part, choices, parts_of, bias).tolist() == best
