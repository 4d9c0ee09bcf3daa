import math
import random
from itertools import pairwise, product

import pytest
import torch

from etiqueta.ops.beam import likely_candidates
from etiqueta.ops.lattice import Automaton, Candidates, best_labels, build_lattice, k_best_labels
from etiqueta.ops.lattice_sums import LatticePosterior
from etiqueta.ops.ragged import offsets_of

pytestmark = pytest.mark.parametrize("body", ["reference", "numba"], indirect=True)
SEEDS = range(25)

LABELS = 3
EDGE = LABELS


class Problem:
    """Random contexts, scores and candidates, with every path scored by looking up tuples."""

    def __init__(self, seed):
        rng = random.Random(seed)
        contexts = {(), *((label,) for label in range(LABELS + 1))}
        for _ in range(rng.randint(0, 12)):
            long = (rng.randint(0, EDGE), *rng.choices(range(LABELS), k=rng.randint(1, 4)))
            contexts |= {long[a:b] for a in range(len(long)) for b in range(a, len(long) + 1)}
        self.number = {c: n for n, c in enumerate(sorted(contexts, key=lambda c: (len(c), c)))}
        following = torch.tensor(
            [[self.context((*c, label)) for label in range(EDGE + 1)] for c in self.number]
        ).int()
        self.sentences = [
            [rng.sample(range(LABELS), rng.randint(1, 3)) for _ in range(rng.randint(1, 6))]
            for _ in range(3)
        ]
        self.offsets = offsets_of(torch.tensor(list(map(len, self.sentences))))
        words = [word for sentence in self.sentences for word in sentence]
        size = torch.tensor(list(map(len, words)))
        labels = torch.tensor([*(label for word in words for label in word), EDGE])
        torch.manual_seed(seed)

        def scores(*shape):  # Quarters add up exactly, and often tie.
            return (torch.randn(shape) * 2).round() / 4

        sides = [scores(len(labels), EDGE + 1) for _ in range(seed % 2 * 2)]
        mixture = torch.rand(len(contexts)) if seed % 5 == 4 else None
        order = max(map(len, contexts))
        self.automaton = Automaton(following, order, scores(*following.shape), sides, mixture)
        rows = [torch.arange(len(labels))] * len(sides)
        self.candidates = Candidates(offsets_of(size)[:-1], size, labels, scores(len(labels)), rows)
        self.given = self.offsets, self.candidates, self.automaton

    def context(self, history):
        return next(self.number[history[n:]] for n in range(9) if history[n:] in self.number)

    def score(self, candidates):
        _, _, moves, sides, mixture = self.automaton
        history, total, earlier = (EDGE,), 0.0, -1
        for later in (*candidates, -1):
            context, label = self.context(history), int(self.candidates.labels[later])
            moved, own = float(moves[context, label]), float(self.candidates.scores[later])
            if sides:
                own += float(sides[0][later, history[-1]] + sides[1][earlier, label])
            if mixture is None:
                total += moved + own
            else:
                weight = float(mixture[context])
                total += math.log(weight * math.exp(own) + (1 - weight) * math.exp(moved))
            history, earlier = (*history, label), later
        return total

    def enumerated(self):
        first, size, labels = (each.tolist() for each in self.candidates[:3])
        for start, stop in pairwise(self.offsets.tolist()):
            paths = product(*(range(first[n], first[n] + size[n]) for n in range(start, stop)))
            yield slice(start, stop), {tuple(labels[c] for c in p): self.score(p) for p in paths}


@pytest.mark.parametrize("seed", SEEDS)
def test_searches_and_sums_equal_enumeration(body, seed):
    problem, k = Problem(seed), seed % 12 + 1
    lattice, path = build_lattice(*problem.given), best_labels(*problem.given)
    assert torch.equal(path, k_best_labels(build_lattice.reference(*problem.given), 1)[0][0])
    ours, found = k_best_labels(lattice, k)
    assert torch.equal(ours[0], path)

    posterior = LatticePosterior(lattice)
    leaving = torch.zeros_like(posterior.alpha).index_add(0, lattice.source, posterior.arcs())
    leaving[lattice.ends()] = 1
    torch.testing.assert_close(leaving, (posterior.alpha + posterior.beta).exp())
    marginals = torch.zeros(len(path), LABELS).double()
    first, size, allowed, expected = [], [], [], []
    for number, (words, paths) in enumerate(problem.enumerated()):
        best = sorted(paths.values(), reverse=True)[:k]
        padded = best + [-math.inf] * (k - len(best))
        assert found[:, number].tolist() == pytest.approx(padded, abs=1e-5)
        listed = list(map(tuple, ours[: len(best), words].tolist()))
        assert len(set(listed)) == len(best)
        assert [paths[each] for each in listed] == pytest.approx(best, abs=1e-5)

        whole, length = sum(map(math.exp, paths.values())), words.stop - words.start
        assert float(posterior.log_partition[number]) == pytest.approx(math.log(whole), abs=1e-5)
        for each, score in paths.items():
            marginals[words][range(length), each] += math.exp(score) / whole
        for low, high in [(0, length), (length // 2, length), (0, 1)]:
            first.append(words.start + low)
            size.append(high - low)
            allowed += [[label != at % 3 for label in range(LABELS)] for at in range(low, high)]
            fitting = [
                s for p, s in paths.items() if all(p[at] != at % 3 for at in range(low, high))
            ]
            expected.append(sum(map(math.exp, fitting)) / whole)
    assert torch.allclose(posterior.marginals(LABELS), marginals, atol=1e-5)
    windows = posterior.windows(*map(torch.tensor, (first, size, allowed)))
    assert windows.tolist() == pytest.approx(expected, abs=1e-5)


def test_ties_go_to_the_lowest_label(body):
    problem = Problem(0)
    following = torch.arange(1, EDGE + 2).int().expand(EDGE + 2, -1)
    level = Automaton(following, 1, torch.zeros(following.shape), [], None)
    problem.candidates.scores.zero_()
    lowest = [min(word) for sentence in problem.sentences for word in sentence]
    assert best_labels(problem.offsets, problem.candidates, level).tolist() == lowest


def test_a_long_sentence_of_ambiguous_words(body):
    problem = Problem(3)
    words = problem.candidates.spread(problem.candidates.size.argmax().expand(5000))
    given = torch.tensor([0, 5000]), words, problem.automaton
    lattice = build_lattice(*given)
    assert len(lattice.score) == len(build_lattice.reference(*given).score) > 40_000
    assert torch.allclose(LatticePosterior(lattice).marginals(LABELS).sum(1).float(), torch.ones(1))
    if body == "numba":
        assert torch.equal(best_labels(*given), k_best_labels(lattice, 1)[0][0])


def test_a_sentence_with_no_path_has_no_probability(body):
    problem = Problem(1)
    problem.automaton.scores[:, EDGE] = -torch.inf
    posterior = LatticePosterior(build_lattice(*problem.given))
    assert posterior.log_partition.isneginf().all()
    assert not posterior.marginals(LABELS).any()
    assert best_labels(*problem.given).max() < LABELS


def test_the_beam_keeps_the_candidates_that_have_their_share(body):
    types = Problem(3).candidates
    types, edge = types._replace(scores=types.scores.exp()), len(types.first)
    codes, (ahead, behind) = torch.randint(edge, (30,)), torch.rand(2, edge + 1, EDGE + 1)
    expected = []
    for sentence in codes.split([1, 20, 9]):
        edged = [edge, *sentence.tolist(), edge]
        for before, own, after in zip(edged, edged[1:], edged[2:], strict=False):
            listed = torch.arange(types.size[own]) + types.first[own]
            chance = types.scores[listed] * (ahead[before] * behind[after])[types.labels[listed]]
            expected.append(listed[chance >= chance.sum() * 0.3].tolist())
    kept, counts = likely_candidates(codes, torch.tensor([0, 1, 21, 30]), types, ahead, behind, 0.3)
    assert [each.tolist() for each in kept.split(counts.tolist())] == expected
