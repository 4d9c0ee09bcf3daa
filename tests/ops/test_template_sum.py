import random
from itertools import accumulate, pairwise

import numpy as np
import pytest
import torch

from etiqueta.ops.template_sum import (
    FeatureIndex,
    TemplateCode,
    TermCode,
    template_rows,
    template_sum,
)

EDGE, ABSENT = 5, 6
LENGTHS = {"mixed": [0, 1, 7, 0, 2, 150, 30, 1, 90, 0], "long": [5000], "empty": [0, 0], "none": []}


def random_term(draw):
    low = draw.randint(-4, 3)
    high = low + draw.choice([-1, 0, 3])
    if high >= low and draw.random() < 0.5:
        return TermCode(draw.randrange(2), 2, 0, low, high, EDGE)
    return TermCode(draw.randrange(2), -1, draw.choice([low - 1, high + 1]), low, high, EDGE)


def naive_digit(term, sentence, position):
    def value(shift):
        inside = 0 <= position + shift < len(sentence)
        return sentence[position + shift][term.column] if inside else EDGE

    window = range(term.low, term.high + 1)
    if term.test < 0:
        return ABSENT if value(term.shift) in map(value, window) else value(term.shift)
    inside = [shift for shift in window if 0 <= position + shift < len(sentence)]
    if passing := [shift for shift in inside if sentence[position + shift][term.test] >= 0]:
        return value(min(passing, key=abs))
    return ABSENT if len(inside) == len(window) else EDGE


def random_case(seed, lengths):
    """The arguments, and the rows that a dictionary of each template's keys gives."""
    draw = random.Random(seed)
    words = [
        (draw.randrange(5), draw.choice([0, 1, 2, ABSENT]), draw.choice([-1, -1, 0]))
        for _ in range(sum(lengths))
    ]
    offsets = list(accumulate(lengths, initial=0))
    terms = [random_term(draw) for _ in range(6)]
    sentences = [words[first:stop] for first, stop in pairwise(offsets)]
    read = [
        [naive_digit(t, each, i) for t in terms] for each in sentences for i in range(len(each))
    ]
    at = [i for i in range(len(words)) if seed % 2 or draw.random() < 0.6]
    templates, expected, first = [], [], 1
    for length, radix, share in (
        (1, 7, 0.8),
        (2, 7, 0.5),
        (4, 50, 0.7),
        (3, 2**20, 0.9),
        (2, 999, 0),
    ):
        own = [draw.choices(range(len(terms)), k=length) for _ in range(draw.randint(1, 2))]
        strides = [radix**place for place in range(length)][::-1]
        keys = [[int(np.dot([word[t] for t in each], strides)) for word in read] for each in own]
        known = [key for key in sorted(set(keys[0])) if draw.random() < share]
        templates.append(TemplateCode(own, strides, radix**length, np.array(known, np.int64)))
        row_of = {key: row for row, key in enumerate(known, first)}
        expected += [[row_of.get(each[i], 0) for i in at] for each in keys]
        first += len(known)
    digits = torch.tensor(words, dtype=torch.int32).reshape(-1, 3).T
    index = FeatureIndex.of(terms, templates)
    arguments = digits, torch.tensor(offsets), torch.tensor(at, dtype=torch.long), index
    return arguments, torch.tensor(expected, dtype=torch.int32).T


@pytest.mark.parametrize(("seed", "shape"), list(enumerate([*LENGTHS, "mixed", "mixed"])))
def test_rows_are_those_that_a_dictionary_finds(seed, shape, body):
    if (shape, body) == ("long", "triton"):
        pytest.skip("the interpreter is slow, and a tile sees no more of a longer sentence")
    arguments, expected = random_case(seed, LENGTHS[shape])
    assert torch.equal(template_rows(*arguments), expected)


@pytest.mark.parametrize("labels", [1, 3, 5, 16, 17, 81])
def test_sums_are_those_of_the_rows(labels, body):
    arguments, rows = random_case(labels, [3, 0, 100])
    generator = torch.Generator().manual_seed(labels)
    weights = torch.randn(len(arguments[-1].keys), labels, generator=generator)
    weights[1, 0] = -torch.inf
    weights = weights.half() if labels == 5 else weights
    expected = weights.float()[rows].sum(1)
    torch.testing.assert_close(template_sum(*arguments, weights), expected)


def test_a_model_with_no_templates_scores_zero(body):
    digits, index = torch.zeros(0, 3, dtype=torch.int32), FeatureIndex.of([], [])
    sums = template_sum(digits, torch.tensor([0, 3]), torch.arange(3), index, torch.zeros(1, 4))
    assert torch.equal(sums, torch.zeros(3, 4))


def test_threads_give_the_same_rows(monkeypatch):
    monkeypatch.setattr("etiqueta.ops.cpu.jit._BLOCK_COST", 5000)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    arguments, expected = random_case(8, LENGTHS["mixed"])
    assert torch.equal(template_rows(*arguments), expected)
