import math
import random
from itertools import product

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.ops.lattice import Automaton, Stream, build_lattice
from etiqueta.ops.lattice_paths import LatticePosterior, best_states, k_best_states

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
        longer = torch.tensor(
            [[self.number.get((*c, label), 0) for label in range(EDGE + 1)] for c in self.number]
        )
        self.automaton = Automaton(longer, longer.any(1))
        self.moves = torch.randn(
            longer.shape, generator=torch.Generator().manual_seed(seed)
        ).double()
        self.sentences = [
            [rng.sample(range(LABELS), rng.randint(1, 3)) for _ in range(rng.randint(1, 6))]
            for _ in range(3)
        ]
        places, self.starts = [[EDGE]], []
        for sentence in self.sentences:
            self.starts.append(len(places))
            places += [*sentence, [EDGE]]
        count = torch.tensor(list(map(len, places)))
        is_edge = torch.tensor([place == [EDGE] for place in places])
        labels = torch.tensor([label for place in places for label in place])
        self.stream = Stream(count.cumsum(0) - count, count, is_edge, labels)

    def score(self, path):
        history, total = (EDGE,), 0.0
        for label in (*path, EDGE):
            longest = next(history[n:] for n in range(len(history)) if history[n:] in self.number)
            total += float(self.moves[self.number[longest], label])
            history += (label,)
        return total

    def enumerated(self):
        for start, sentence in zip(self.starts, self.sentences, strict=True):
            scores = {path: self.score(path) for path in product(*sentence)}
            yield slice(start, start + len(sentence)), scores

    def lattice(self, **options):
        lattice = build_lattice(self.automaton, self.stream, **options)
        labels = self.stream.labels[lattice.state_candidate]
        return lattice, self.moves.flatten()[lattice.move], labels


seeds = st.integers(0, 10_000)


@given(seeds)
def test_viterbi_finds_the_best_of_all_paths(seed):
    problem = Problem(seed)
    lattice, scores, labels = problem.lattice()
    path = labels[best_states(lattice, scores)].tolist()
    for places, paths in problem.enumerated():
        assert paths[tuple(path[places])] == pytest.approx(max(paths.values()))


@given(seeds, st.integers(1, 12))
def test_k_best_are_the_best_distinct_paths(seed, k):
    problem = Problem(seed)
    lattice, scores, labels = problem.lattice(whole_sentences=True)
    states, found = k_best_states(lattice, scores, k)
    for number, (places, paths) in enumerate(problem.enumerated()):
        best = sorted(paths.values(), reverse=True)[:k]
        assert found[:, number].tolist() == pytest.approx(best + [-math.inf] * (k - len(best)))
        ours = list(map(tuple, labels[states[: len(best), places]].tolist()))
        assert len(set(ours)) == len(best)
        assert [paths[path] for path in ours] == pytest.approx(best)


@given(seeds)
def test_posteriors_are_sums_over_paths(seed):
    problem = Problem(seed)
    lattice, scores, labels = problem.lattice()
    posterior = LatticePosterior(lattice, scores)
    totals = posterior.totals(problem.stream.is_edge.cumsum(0) - 1, 3)
    chances = posterior.states()
    through = torch.zeros_like(chances).index_add(0, lattice.source, posterior.arcs())
    torch.testing.assert_close(through, chances)
    first, size, allowed, expected = [], [], [], []
    for total, (places, paths) in zip(totals, problem.enumerated(), strict=True):
        whole = sum(map(math.exp, paths.values()))
        assert float(total) == pytest.approx(math.log(whole))
        length = places.stop - places.start
        here = (lattice.state_place == places.stop - 1) & (labels == 0)
        ending = sum(math.exp(score) for path, score in paths.items() if path[-1] == 0)
        assert float(chances[here[:-1]].sum()) == pytest.approx(ending / whole)
        for low, high in [(0, length), (length // 2, length), (0, 1)]:
            first.append(places.start + low)
            size.append(high - low)
            allowed += [[label != at % 3 for label in range(LABELS)] for at in range(low, high)]
            fitting = [
                s for p, s in paths.items() if all(p[at] != at % 3 for at in range(low, high))
            ]
            expected.append(sum(map(math.exp, fitting)) / whole)
    windows = posterior.windows(*map(torch.tensor, (first, size, allowed)), labels)
    assert windows.tolist() == pytest.approx(expected)


def test_a_sentence_with_no_path_has_no_probability():
    problem = Problem(1)
    problem.moves[:, EDGE] = -torch.inf
    lattice, scores, _ = problem.lattice(whole_sentences=True)
    posterior = LatticePosterior(lattice, scores)
    assert posterior.piece_totals.isneginf().all()
    assert posterior.states().eq(0).all()
